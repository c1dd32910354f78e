//! Changes to a tree's files, which are undone unless they are kept.

use crate::fs::{self, Links};
use crate::recipe::formats::RecipeEdit;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A list of changes. Dropping it undoes them, the last one first.
#[derive(Default)]
pub struct TreeChanges(Vec<Change>);

enum Change {
    /// Holds the file's earlier content.
    Written(RecipeEdit),
    Created(PathBuf),
    Renamed {
        from: PathBuf,
        to: PathBuf,
    },
}

impl TreeChanges {
    pub fn write_all(&mut self, edits: &[RecipeEdit]) -> Result<()> {
        for edit in edits {
            let file = edit.file.clone();
            let change = if file.exists() {
                let content = fs::read(&file)?;
                Change::Written(RecipeEdit { file, content })
            } else {
                Change::Created(file)
            };

            edit.save()?;
            self.0.push(change);
        }
        Ok(())
    }

    /// Copies a file. `to` must not exist.
    pub fn copy(&mut self, from: &Path, to: &Path) -> Result<()> {
        self.0.push(Change::Created(to.into()));
        fs::mkdirs_for(to)?;
        fs::copy(from, to, Links::Follow)
    }

    /// Renames a file. `to` must not exist.
    pub fn rename(&mut self, from: &Path, to: &Path) -> Result<()> {
        fs::rename(from, to)?;
        self.0.push(Change::Renamed {
            from: from.into(),
            to: to.into(),
        });
        Ok(())
    }

    /// Makes the changes final. Returns the files whose content was replaced.
    pub fn keep(mut self) -> BTreeSet<PathBuf> {
        let mut written = BTreeSet::new();
        for change in self.0.drain(..) {
            if let Change::Written(earlier) = change {
                written.insert(earlier.file);
            }
        }
        written
    }
}

impl Drop for TreeChanges {
    fn drop(&mut self) {
        for change in self.0.iter().rev() {
            let undone = match change {
                Change::Written(earlier) => earlier.save(),
                Change::Created(file) => fs::remove(file),
                Change::Renamed { from, to } => fs::rename(to, from),
            };
            if let Err(error) = undone {
                log::error!("cannot undo a change to the tree: {error:#}");
            }
        }
    }
}
