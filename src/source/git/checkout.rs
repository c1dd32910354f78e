//! Writes a commit's files into a clone's work tree.

use super::contents::CommitContents;
use super::library::{self, message_only};
use super::refs;
use crate::fs;
use anyhow::Result;
use git2::build::CheckoutBuilder;
use git2::{Oid, Repository};
use std::path::{Path, PathBuf};

/// A file in the git directory. It names the commit once all of that is in the work tree, with
/// submodules and LFS content.
const STAMP: &str = "crossmill-checkout";

/// Whether the clone at `folder` has had the whole of that commit checked out.
pub fn is_checked_out(folder: &Path, commit: &str) -> bool {
    let Ok(repository) = library::open(folder) else {
        return false;
    };
    refs::pinned_commit(&repository, Some(commit)).is_some_and(|id| is_stamped(&repository, id))
}

/// Leaves the clone without a stamp until [`finish`] is called.
pub fn check_out(
    repository: &Repository,
    folder: &Path,
    commit: Oid,
    contents: &CommitContents,
) -> Result<()> {
    let was_whole = is_stamped(repository, commit);
    fs::remove(&repository.path().join(STAMP))?;

    // git leaves a file alone that is the same in both commits, although it may have been written
    // under other attributes, or under the configuration of whoever made the clone.
    if !was_whole {
        remove_all_but_submodules(folder, Path::new(""), &contents.submodules)?;
        fs::remove(&repository.path().join("index"))?;
    }
    write_files(repository, folder, commit).map_err(message_only)
}

pub fn finish(repository: &Repository, commit: Oid) -> Result<()> {
    fs::write(&repository.path().join(STAMP), commit.to_string())
}

/// Someone may have used git in the clone since, so its `HEAD` must agree.
fn is_stamped(repository: &Repository, commit: Oid) -> bool {
    let stamp = fs::read(&repository.path().join(STAMP)).unwrap_or_default();
    stamp == commit.to_string().as_bytes() && repository.refname_to_id("HEAD") == Ok(commit)
}

fn remove_all_but_submodules(folder: &Path, below: &Path, submodules: &[PathBuf]) -> Result<()> {
    for entry in fs::list(&folder.join(below))? {
        let path = below.join(entry.file_name().unwrap_or_default());
        let leads_to_submodule = submodules.iter().any(|kept| kept.starts_with(&path));

        if path == Path::new(".git") {
            continue;
        }
        if !leads_to_submodule || !fs::is_real_dir(&entry) {
            fs::remove(&entry)?;
        } else if !submodules.contains(&path) {
            remove_all_but_submodules(folder, &path, submodules)?;
        }
    }
    Ok(())
}

fn write_files(repository: &Repository, folder: &Path, commit: Oid) -> Result<(), git2::Error> {
    // The clone's `core.worktree` could point anywhere.
    let update_gitlink = false;
    repository.set_workdir(folder, update_gitlink)?;
    refs::remember_own_branch(repository)?;
    repository.set_head_detached(commit)?;

    // With the index filled first, `.gitattributes` applies even to files written before it.
    let mut index = repository.index()?;
    index.read_tree(&repository.find_commit(commit)?.tree()?)?;
    index.write()?;

    let mut options = CheckoutBuilder::new();
    options.force().remove_untracked(true).remove_ignored(true);
    repository.checkout_index(Some(&mut index), Some(&mut options))
}
