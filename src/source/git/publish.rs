//! Copies a cached clone to a mirror.

use super::error::message_only;
use super::refs::{self, TAGS_REFSPEC};
use crate::process::log_file::LogFile;
use crate::process::{Command, caller_env};
use anyhow::Result;
use git2::{Oid, Repository};
use std::path::Path;

/// The commit that the clone has checked out, which may be on no branch.
const BUILT_REF: &str = "refs/crossmill/built";

/// Makes `folder` a bare copy of a cached clone that a static web server can serve.
pub fn publish(clone: &Path, folder: &Path, log: &LogFile) -> Result<()> {
    let cached = Repository::open(clone).map_err(message_only)?;
    let bare = Repository::init_bare(folder).map_err(message_only)?;
    let git = || Command::new("git", &caller_env(), folder).arg("--git-dir=.");

    // The clone has its branches as those of a remote. The mirror has them as its own.
    git()
        .args(["fetch", "--quiet", "--prune", "--"])
        .path_arg(clone)
        .arg("+refs/remotes/origin/*:refs/heads/*")
        .arg("^refs/remotes/origin/HEAD")
        .arg(TAGS_REFSPEC)
        .arg(format!("+HEAD:{BUILT_REF}"))
        .run(log)?;

    let default_commit = refs::resolve(&cached, None)?;
    let default_branch = branch_at(&bare, default_commit)?;
    let head = default_branch.as_deref().unwrap_or(BUILT_REF);
    git().args(["symbolic-ref", "HEAD", head]).run(log)?;

    git().arg("update-server-info").run(log)
}

/// The full name of the first branch that is at the commit.
fn branch_at(repository: &Repository, commit: Oid) -> Result<Option<String>> {
    let branches = repository.references_glob("refs/heads/*");
    for branch in branches.map_err(message_only)?.flatten() {
        if branch.target() == Some(commit) {
            let name = String::from_utf8_lossy(branch.name_bytes());
            return Ok(Some(name.into_owned()));
        }
    }
    Ok(None)
}
