//! Compares what a second build left in the prefix copy with what the first one installed.
//!
//! Recorded files are compared by their entries in the two records, so the user's later changes do
//! not count. Other files that the build wrote into the prefix are compared by content.

use crate::fs::{self, Descent, Links};
use crate::prefix::prefix_copy::PrefixCopy;
use crate::prefix::record::{Content, Entry, Record};
use crate::recipe::settings::Settings;
use crate::store::{self, Store};
use crate::time;
use anyhow::Result;
use serde::Serialize;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::mem::discriminant;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A file that the two builds do not agree on.
#[derive(Serialize)]
pub struct Difference {
    /// Relative to the prefix.
    #[serde(with = "store::path")]
    pub path: PathBuf,
    pub difference: String,
}

/// The files of the prefix copy, each with the time at which it last changed.
pub struct Listing(HashMap<PathBuf, i64>);

type EntriesByPath = HashMap<PathBuf, Entry>;

pub struct Comparer<'a> {
    prefix_copy: &'a PrefixCopy,
    /// The prefix, with links resolved as in the paths of `store`.
    prefix: PathBuf,
    store: Store,
    /// Where the driver writes, relative to the prefix.
    driver_dirs: Vec<PathBuf>,
    /// The files that have already been attributed to a package.
    compared: HashSet<PathBuf>,
}

impl<'a> Comparer<'a> {
    pub fn new(settings: &Settings, prefix_copy: &'a PrefixCopy) -> Self {
        let prefix = fs::resolve(&settings.prefix);
        let store = Store::new(&prefix, &fs::resolve(&settings.work_dir));

        let dirs = [
            store.root().to_owned(),
            store.work_dir().to_owned(),
            Store::swap_dir(&prefix),
            fs::resolve(&settings.download_dir),
        ];
        let below_prefix = dirs.iter().filter_map(|dir| dir.strip_prefix(&prefix).ok());
        Self {
            prefix_copy,
            driver_dirs: below_prefix.map(PathBuf::from).collect(),
            prefix,
            store,
            compared: HashSet::new(),
        }
    }

    /// Lists the prefix copy's files. Call it before each build, to learn afterwards what the build
    /// changed.
    pub fn list_copies(&self) -> Result<Listing> {
        let mut times = HashMap::new();
        fs::walk_metadata(&self.prefix_copy.copy_of(&self.prefix), |path, meta| {
            if Store::is_bookkeeping(path) || self.driver_dirs.iter().any(|dir| dir == path) {
                return Ok(Descent::Skip);
            }
            if !meta.is_dir() {
                times.insert(path.into(), time::nanos(meta.ctime(), meta.ctime_nsec()));
            }
            Ok(Descent::Enter)
        })?;
        Ok(Listing(times))
    }

    /// The files that differ between the two builds, sorted by path.
    pub fn compare(&mut self, package: &str, before: &Listing) -> Result<Vec<Difference>> {
        let record = self.store.record(package);
        let first = entries_in(&self.prefix_copy.original_of(&record))?;
        let second = entries_in(&self.prefix_copy.copy_of(&record))?;

        let mut paths: BTreeSet<PathBuf> = self.touched_since(before)?;
        paths.extend(first.keys().chain(second.keys()).cloned());

        let mut differences = Vec::new();
        for path in paths {
            let whole_path = self.prefix.join(&path);
            let old = entry_for(&first, &path, &self.prefix_copy.original_of(&whole_path))?;
            let new = entry_for(&second, &path, &self.prefix_copy.copy_of(&whole_path))?;

            self.compared.insert(path.clone());
            if let Some(difference) = describe(old, new) {
                differences.push(Difference { path, difference });
            }
        }
        Ok(differences)
    }

    /// Copies the second build's files to the same paths below `dir`.
    pub fn keep(&self, differences: &[Difference], dir: &Path) -> Result<()> {
        let dir = self.prefix_copy.original_of(dir);
        for Difference { path, .. } in differences {
            let second = self.prefix_copy.copy_of(&self.prefix.join(path));
            if path.is_relative() && fs::lstat(&second).is_some_and(|meta| !meta.is_dir()) {
                fs::mkdirs_for(&dir.join(path))?;
                fs::copy(&second, &dir.join(path), Links::Keep)?;
            }
        }
        Ok(())
    }

    fn touched_since(&self, before: &Listing) -> Result<BTreeSet<PathBuf>> {
        let after = self.list_copies()?;

        let mut touched = BTreeSet::new();
        for path in before.0.keys().chain(after.0.keys()) {
            if before.0.get(path) != after.0.get(path) && !self.compared.contains(path) {
                touched.insert(path.clone());
            }
        }
        Ok(touched)
    }
}

fn entries_in(record: &Path) -> Result<EntriesByPath> {
    let entries = Record::load(record)?.map(|record| record.entries);
    let by_path = entries
        .into_iter()
        .flatten()
        .map(|entry| (entry.path.clone(), entry));
    Ok(by_path.collect())
}

/// The record's entry for `path`, or else an entry made from the file at `file`.
fn entry_for(recorded: &EntriesByPath, path: &Path, file: &Path) -> Result<Option<Entry>> {
    if let Some(entry) = recorded.get(path) {
        return Ok(Some(entry.clone()));
    }
    let Some(meta) = fs::lstat(file) else {
        return Ok(None);
    };
    Ok(Some(Entry {
        path: path.into(),
        content: Content::read(file, &meta, |_| {})?,
        mode: meta.mode() & 0o7777,
        config: false,
    }))
}

fn describe(first: Option<Entry>, second: Option<Entry>) -> Option<String> {
    let (first, second) = match (first, second) {
        (Some(first), Some(second)) => (first, second),
        (Some(_), None) => return Some("only in the first build".into()),
        (None, Some(_)) => return Some("only in the second build".into()),
        (None, None) => return None,
    };

    // Skips the user's copy of a sample configuration. The sample itself is compared.
    if first.config || second.config {
        None
    } else if discriminant(&first.content) != discriminant(&second.content) {
        Some("differs in its type".into())
    } else if first.content != second.content {
        Some("differs".into())
    } else if first.content.is_file() && first.mode != second.mode {
        Some(format!(
            "has mode {:o}, and had {:o}",
            second.mode, first.mode
        ))
    } else {
        None
    }
}
