//! Writes a commit's files into a clone's work tree.

use super::contents::CommitContents;
use super::library::{self, message_only};
use super::refs;
use crate::fs;
use anyhow::Result;
use git2::build::CheckoutBuilder;
use git2::{Oid, Repository};
use std::path::{Path, PathBuf};

/// The stamp file in the git directory. It names the commit once the checkout is complete, with
/// submodules and LFS content.
const STAMP: &str = "crossmill-checkout";

/// Whether the clone at `folder` has a complete checkout of `commit`.
pub fn is_checked_out(folder: &Path, commit: &str) -> bool {
    let Ok(repository) = library::open(folder) else {
        return false;
    };
    refs::pinned_commit(&repository, Some(commit)).is_some_and(|id| is_stamped(&repository, id))
}

/// Writes the commit's files. The clone has no stamp until [`finish`] is called.
pub fn check_out(
    repository: &Repository,
    folder: &Path,
    commit: Oid,
    contents: &CommitContents,
) -> Result<()> {
    let was_whole = is_stamped(repository, commit);
    fs::remove(&repository.path().join(STAMP))?;

    // Start from an empty work tree. git would keep a file that is the same in both commits, even
    // if it was written under other attributes or another user's configuration.
    if !was_whole {
        remove_all_but_submodules(folder, Path::new(""), &contents.submodules)?;
        fs::remove(&repository.path().join("index"))?;
    }
    write_files(repository, folder, commit).map_err(message_only)
}

pub fn finish(repository: &Repository, commit: Oid) -> Result<()> {
    fs::write(&repository.path().join(STAMP), commit.to_string())
}

/// Whether both the stamp and `HEAD` name the commit. Someone may have run git in the clone since
/// it was stamped.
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
    // Set the work tree explicitly, since the clone's `core.worktree` could point anywhere.
    let update_gitlink = false;
    repository.set_workdir(folder, update_gitlink)?;
    refs::remember_own_branch(repository)?;
    repository.set_head_detached(commit)?;

    // Fill the index first, so that `.gitattributes` also applies to the files that are written
    // before it.
    let mut index = repository.index()?;
    index.read_tree(&repository.find_commit(commit)?.tree()?)?;
    index.write()?;

    let mut options = CheckoutBuilder::new();
    options.force().remove_untracked(true).remove_ignored(true);
    repository.checkout_index(Some(&mut index), Some(&mut options))
}
