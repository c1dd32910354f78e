//! Compares the prefix with its records.

use super::info_index::is_info_index;
use super::python;
use super::record::{self, Content, Entry};
use super::records::Prefix;
use crate::{fs, store};
use anyhow::Result;
use serde::Serialize;
use std::collections::HashSet;
use std::mem::discriminant;
use std::path::{Path, PathBuf};

const INTERRUPTED: &str =
    "was interrupted while being installed or removed; the next build settles it";

/// A file that is not as its package's record says, or a record that cannot be relied on.
#[derive(Debug, Serialize)]
pub struct Problem {
    pub package: String,
    #[serde(with = "store::path")]
    pub path: PathBuf,
    pub problem: String,
}

impl Prefix {
    /// Checks the files of the packages `names`. Problems with records come first.
    pub fn verify(&self, names: &[String]) -> Result<Vec<Problem>> {
        let mut problems = Vec::new();
        for name in self.unsettled()? {
            problems.push(self.problem_with_record(&name, INTERRUPTED.into()));
        }

        let mut mismatches = Vec::new();
        for name in names {
            match self.record(name) {
                Ok(Some(record)) => mismatches.extend(self.mismatches(name, &record.entries)),
                Ok(None) => {}
                Err(error) => problems.push(self.problem_with_record(name, format!("{error:#}"))),
            }
        }

        // A path that several packages own is right if it is as any one of them installed it.
        let paths = mismatches.iter().map(|found| found.path.as_path());
        let owners = self.find_owners(&paths.collect())?;
        for mismatch in mismatches {
            let mut sharers = owners.of(&mismatch.path).iter();
            let matches_a_sharer = sharers.any(|owner| self.difference(&owner.entry).is_none());
            if !matches_a_sharer {
                problems.push(mismatch);
            }
        }
        Ok(problems)
    }

    /// The package's regular files whose content is not as any package installed it.
    pub fn edited_files(&self, name: &str) -> Result<Vec<PathBuf>> {
        let entries = self.record_if_whole(name)?.map(|record| record.entries);

        let mut edited = Vec::new();
        for entry in entries.unwrap_or_default() {
            let path = self.present_place(name, &entry.path);
            let is_fixed = !entry.config && !is_info_index(&entry) && !python::is_bytecode(&path);
            if !entry.content.is_file() || !is_fixed {
                continue;
            }

            if let Some(present) = Content::at(&path)?
                && present != entry.content
            {
                let owners = self.find_owners(&HashSet::from([entry.path.as_path()]))?;
                if !owners.installed(&entry.path, &present) {
                    edited.push(entry.path);
                }
            }
        }
        Ok(edited)
    }

    /// Where one of the package's files is now. It may be hidden from the package's own build.
    pub(super) fn present_place(&self, package: &str, path: &Path) -> PathBuf {
        let hidden = self.hidden_files(package).place_of(path);
        match fs::lstat(&hidden) {
            Some(_) => hidden,
            None => self.root.join(path),
        }
    }

    fn problem_with_record(&self, package: &str, problem: String) -> Problem {
        Problem {
            package: package.into(),
            path: self.relative(&self.store.record(package)).into(),
            problem,
        }
    }

    /// The entries that differ from the prefix. Configuration files are left out, since the user
    /// may change them. So are hidden files.
    fn mismatches(&self, package: &str, entries: &[Entry]) -> Vec<Problem> {
        let mut problems = Vec::new();
        let hidden = self.hidden_files(package);
        for entry in entries.iter().filter(|entry| !entry.config) {
            if let Some(problem) = self.difference(entry)
                && fs::lstat(&hidden.place_of(&entry.path)).is_none()
            {
                problems.push(Problem {
                    package: package.into(),
                    path: entry.path.clone(),
                    problem,
                });
            }
        }
        problems
    }

    /// How the file at the entry's path differs from the entry, if it does.
    fn difference(&self, entry: &Entry) -> Option<String> {
        let path = self.root.join(&entry.path);
        let Some(meta) = fs::lstat(&path) else {
            return Some("missing".into());
        };
        // Accept a link to a directory as a directory, and any index of manuals, which is the union
        // of many.
        if (entry.content.is_dir() && path.is_dir()) || is_info_index(entry) {
            return None;
        }

        let present = match Content::read(&path, &meta, |_| {}) {
            Ok(present) => present,
            Err(error) => return Some(format!("{error:#}")),
        };
        let mode = record::permissions(&meta);
        if discriminant(&present) != discriminant(&entry.content) {
            Some("changed its type".into())
        } else if present != entry.content {
            Some("changed".into())
        } else if present.is_file() && mode != entry.mode {
            Some(format!("has mode {mode:o}, not {:o}", entry.mode))
        } else {
            None
        }
    }
}
