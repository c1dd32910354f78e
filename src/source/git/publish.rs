//! Copies a cached clone to a mirror, with its submodules and LFS content.

use super::checkout::is_checked_out;
use super::clone::{CloneUpdater, WantedClone};
use super::contents::CommitContents;
use super::copy::check_out_copy;
use super::fetch::{GitRemote, REMOTE};
use super::library::{self, message_only};
use super::refs::{self, TAGS_REFSPEC};
use super::{lfs, program, submodules};
use crate::fs::{self, Links};
use crate::source::download_cache;
use anyhow::{Context, Result};
use git2::{Oid, Repository};
use std::path::Path;

/// The commit that the clone has checked out, which may be on no branch.
const BUILT_REF: &str = "refs/crossmill/built";

/// The refs that are not copied under their own names, or not one by one.
const USUAL_REFS: [&str; 4] = [
    "refs/remotes/",
    "refs/heads/",
    "refs/tags/",
    "refs/crossmill/",
];

/// Reads the clone even if another user owns it.
const UPLOAD_PACK: &str = "--upload-pack=git -c 'safe.directory=*' upload-pack";

/// Updates a cached clone, and makes `folder` a bare copy of it that a static web server can serve.
pub fn publish(updater: &CloneUpdater, wanted: &WantedClone, folder: &Path) -> Result<()> {
    let commit = updater.update(wanted)?;
    if is_checked_out(&wanted.folder, &commit) {
        return publish_checkout(&updater.remote, &wanted.folder, folder);
    }

    // Check out in a temporary copy: the clone is read-only, and only a checkout shows the commit's
    // submodules.
    let scratch = tempfile::tempdir()?;
    let copy = WantedClone {
        folder: scratch.path().join("clone"),
        reference: Some(commit),
        ..wanted.clone()
    };
    fs::copy(&fs::resolve(&wanted.folder), &copy.folder, Links::Keep)?;
    check_out_copy(updater, &copy)?;
    publish_checkout(&updater.remote, &copy.folder, folder)
}

fn publish_checkout(remote: &GitRemote, clone: &Path, folder: &Path) -> Result<()> {
    let cached = library::open(clone)?;
    let bare = library::init_bare(folder)?;
    let built = cached.refname_to_id("HEAD").map_err(message_only)?;

    copy_history(remote, &cached, &bare, built)?;
    copy_lfs_content(&cached, built, folder)?;
    if bare.is_shallow() {
        let folder = folder.display();
        log::warn!("{folder} lacks part of its history, so a static web server cannot serve it");
    }

    for submodule in submodules::list(&cached)? {
        let result = publish_checkout(
            remote,
            &clone.join(&submodule.path),
            &submodule.mirror_folder(folder),
        );
        result.with_context(|| format!("submodule {}", submodule.path.display()))?;
    }
    Ok(())
}

fn copy_history(
    remote: &GitRemote,
    cached: &Repository,
    bare: &Repository,
    built: Oid,
) -> Result<()> {
    let clone = cached.path().to_string_lossy();
    let git = remote.git_for(bare, &clone);
    let git = git.context("`git` is not installed or not on PATH")?;

    // The clone's remote-tracking branches become the mirror's own branches.
    let fetch = git
        .clone()
        .args(["fetch", "--progress", "--prune", "--update-shallow"])
        .args([UPLOAD_PACK, REMOTE])
        .arg("+refs/remotes/origin/*:refs/heads/*")
        .arg("^refs/remotes/origin/HEAD")
        .arg(TAGS_REFSPEC)
        .arg(format!("+HEAD:{BUILT_REF}"))
        .args(unusual_refspecs(cached)?);
    program::transfer(fetch, &clone, remote.transport, remote.log)?;

    let default_commit = refs::resolve(cached, None).unwrap_or(built);
    let default_branch = branch_at(bare, default_commit)?;
    let head = default_branch.as_deref().unwrap_or(BUILT_REF);
    let set_head = git.clone().args(["symbolic-ref", "HEAD", head]);
    set_head.run(remote.log)?;

    git.arg("update-server-info").run(remote.log)
}

/// The refspecs for refs such as `refs/pull/1/head`, which a clone has only because a recipe names
/// them.
fn unusual_refspecs(cached: &Repository) -> Result<Vec<String>> {
    let mut refspecs = Vec::new();
    for reference in cached.references().map_err(message_only)?.flatten() {
        let name = String::from_utf8_lossy(reference.name_bytes());
        if !USUAL_REFS.iter().any(|start| name.starts_with(start)) {
            refspecs.push(format!("+{name}:{name}"));
        }
    }
    Ok(refspecs)
}

fn copy_lfs_content(cached: &Repository, built: Oid, folder: &Path) -> Result<()> {
    let contents = CommitContents::read(cached, built)?;

    for file in lfs::list(cached, &contents)? {
        let copy = folder.join(file.object_path());
        if copy.exists() {
            continue;
        }

        let part = download_cache::part_path(&copy);
        fs::mkdirs_for(&copy)?;
        fs::copy(
            &cached.path().join(file.object_path()),
            &part,
            Links::Follow,
        )?;
        // Make the file readable for a web server. git-lfs makes its files private.
        fs::chmod(&part, 0o644)?;
        fs::rename(&part, &copy)?;
    }
    Ok(())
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
