//! Compares the prefix with its records.

use super::Prefix;
use super::record::{Content, Entry};
use crate::{fs, store};
use anyhow::Result;
use serde::Serialize;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

#[derive(Debug, Serialize)]
pub struct Problem {
    pub package: String,
    #[serde(with = "store::path")]
    pub path: PathBuf,
    pub problem: String,
}

fn compare(entry: &Entry, path: &Path) -> Option<String> {
    let Some(meta) = fs::lstat(path) else {
        return Some("missing".into());
    };
    let mode = meta.mode() & 0o7777;
    match Content::read(path, &meta, |_| {}) {
        _ if entry.content.is_dir() && path.is_dir() => None,
        Err(error) => Some(format!("{error:#}")),
        Ok(there) if std::mem::discriminant(&there) != std::mem::discriminant(&entry.content) => {
            Some("changed its type".into())
        }
        Ok(there) if there != entry.content => Some("changed".into()),
        Ok(_) => (meta.is_file() && mode != entry.mode)
            .then(|| format!("has mode {mode:o}, not {:o}", entry.mode)),
    }
}

impl Prefix {
    pub fn verify(&self, names: &[String]) -> Result<Vec<Problem>> {
        let (mut problems, mut suspects) = (Vec::new(), Vec::new());
        for name in self.unsettled()? {
            let problem =
                "was interrupted while being installed or removed; the next build settles it"
                    .into();
            problems.push(Problem {
                path: self.relative(&self.record_path(&name)).into(),
                package: name,
                problem,
            });
        }
        for name in names {
            let entries = self
                .record(name)
                .map(|record| record.map(|record| record.entries))
                .unwrap_or_else(|error| {
                    problems.push(Problem {
                        package: name.clone(),
                        path: self.relative(&self.record_path(name)).into(),
                        problem: format!("{error:#}"),
                    });
                    None
                });
            for entry in entries.into_iter().flatten().filter(|entry| !entry.config) {
                let found = compare(&entry, &self.root.join(&entry.path));
                suspects.extend(found.map(|problem| Problem {
                    package: name.clone(),
                    path: entry.path,
                    problem,
                }));
            }
        }
        // A path that several packages own is right if it is one of theirs.
        let owners = self.owners(
            &suspects
                .iter()
                .map(|suspect| suspect.path.as_path())
                .collect(),
        )?;
        let is_someones = |path: &Path| {
            owners.get(path).is_some_and(|all| {
                all.iter()
                    .any(|(_, entry)| compare(entry, &self.root.join(path)).is_none())
            })
        };
        problems.extend(
            suspects
                .into_iter()
                .filter(|suspect| !is_someones(&suspect.path)),
        );
        Ok(problems)
    }
}
