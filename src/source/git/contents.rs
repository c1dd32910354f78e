//! Lists the files of a commit, and the objects that a clone lacks for it.

use super::library::message_only;
use anyhow::Result;
use git2::{ObjectType, Oid, Repository};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// The entries of one commit. Paths start at the repository's top.
#[derive(Default)]
pub struct CommitContents {
    pub files: Vec<PathBuf>,
    pub submodules: Vec<PathBuf>,
    /// The objects that are not in the clone, as after a partial or an interrupted fetch. What is
    /// below a missing directory is not listed.
    pub missing: Vec<Oid>,
}

impl CommitContents {
    pub fn read(repository: &Repository, commit: Oid) -> Result<Self> {
        Self::walk(repository, commit).map_err(message_only)
    }

    fn walk(repository: &Repository, commit: Oid) -> Result<Self, git2::Error> {
        let objects = repository.odb()?;
        let top = repository.find_commit(commit)?.tree_id();

        let mut contents = Self::default();
        let mut directories = vec![(PathBuf::new(), top)];
        while let Some((directory, id)) = directories.pop() {
            let Ok(tree) = repository.find_tree(id) else {
                contents.missing.push(id);
                continue;
            };

            for entry in &tree {
                let path = directory.join(OsStr::from_bytes(entry.name_bytes()));
                match entry.kind() {
                    Some(ObjectType::Tree) => directories.push((path, entry.id())),
                    Some(ObjectType::Commit) => contents.submodules.push(path),
                    _ if objects.exists(entry.id()) => contents.files.push(path),
                    _ => contents.missing.push(entry.id()),
                }
            }
        }
        Ok(contents)
    }
}
