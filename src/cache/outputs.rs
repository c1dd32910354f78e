//! Digests what packages have installed, in a form that is the same for users with other paths.
//!
//! A record's own digest covers the prefix's path, and every stored fingerprint rests on that one.
//! So this one is worked out from the record and the installed texts, when a key first needs it.

use crate::digest::{self, Fields};
use crate::fingerprint::InputsSummary;
use crate::prefix::Prefix;
use crate::prefix::record::{Content, Entry, RecordHeader};
use crate::recipe::{LocalDirs, PackageId, Tree};
use crate::relocate::read_small_text;
use crate::state::{Fingerprinter, build_dependencies};
use crate::store::{Stored, formats};
use crate::sync::lock;
use crate::{fs, graph, stop};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::os::unix::ffi::OsStrExt;
use std::sync::Mutex;

/// The prefix of one run, and the recipes that it is built from.
#[derive(Clone, Copy)]
pub struct Installation<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub fingerprinter: &'a Fingerprinter<'a>,
}

/// Each package's portable output, worked out once.
pub struct PortableOutputs {
    dirs: LocalDirs,
    /// It may be asked about packages that have yet to be installed, and so may be wrong.
    is_forecast: bool,
    own: Mutex<HashMap<PackageId, String>>,
    with_dependencies: Mutex<HashMap<PackageId, String>>,
}

/// What is stored, so that a later run need not read the files again.
#[derive(Serialize, Deserialize)]
struct StoredOutput {
    /// The digest in the record that it was made of.
    recorded: String,
    dirs: LocalDirs,
    portable: String,
}

impl PortableOutputs {
    /// Ask it only about packages that are finished in this run.
    pub fn of_installed(dirs: LocalDirs) -> Self {
        Self {
            dirs,
            is_forecast: false,
            own: Mutex::default(),
            with_dependencies: Mutex::default(),
        }
    }

    pub fn forecast(dirs: LocalDirs) -> Self {
        Self {
            is_forecast: true,
            ..Self::of_installed(dirs)
        }
    }

    /// Takes the word of a cache entry for what the package will install.
    pub fn foresee(&self, id: PackageId, output: String) {
        lock(&self.own).insert(id, output);
    }

    /// Call it when a package has been installed a second time.
    pub fn forget(&self) {
        lock(&self.own).clear();
        lock(&self.with_dependencies).clear();
    }

    /// The digest of what the package and all that it needs have installed.
    pub fn of(&self, from: Installation, id: PackageId) -> Result<String> {
        let known = |package| lock(&self.with_dependencies).get(&package).cloned();
        if let Some(digest) = known(id) {
            return Ok(digest);
        }

        // In this order no call goes deeper than one package, however long the chain is.
        let walk = graph::depth_first([id], |package| {
            build_dependencies(from.tree, package).filter(|other| known(*other).is_none())
        });
        let mut digest = String::new();
        for package in walk.post_order {
            digest = self.join_to_dependencies(from, package)?;
            lock(&self.with_dependencies).insert(package, digest.clone());
        }
        Ok(digest)
    }

    /// The digest of what the package alone has installed.
    pub fn own(&self, from: Installation, id: PackageId) -> Result<String> {
        if let Some(digest) = lock(&self.own).get(&id) {
            return Ok(digest.clone());
        }

        let name = &from.tree[id].name;
        let digest = match Stored::classify(from.prefix.header(name))?.present() {
            Some(header) => match self.of_stageless(from, id, &header)? {
                Some(digest) => digest,
                None => self.of_record(from.prefix, &header)?,
            },
            None => String::new(),
        };
        lock(&self.own).insert(id, digest.clone());
        Ok(digest)
    }

    /// The digest of the files that a record lists.
    pub fn of_record(&self, prefix: &Prefix, header: &RecordHeader) -> Result<String> {
        let path = prefix.store.portable_output(&header.name);
        let stored: Stored<StoredOutput> = Stored::classify(formats::PORTABLE_OUTPUT.load(&path))?;
        if let Stored::Present(stored) = stored
            && stored.recorded == header.output
            && stored.dirs == self.dirs
        {
            return Ok(stored.portable);
        }

        let record = prefix.record_if_whole(&header.name)?;
        let mut entries = record.map(|record| record.entries).unwrap_or_default();
        if entries.is_empty() {
            return Ok(header.output.clone());
        }
        entries.retain(|entry| !entry.config);
        entries.sort_by(|one, other| one.path.cmp(&other.path));

        let mut fields = Fields::default();
        let mut has_read_all = true;
        for entry in &entries {
            stop::checkpoint()?;
            has_read_all &= self.add_entry(prefix, entry, &mut fields);
        }

        let stored = StoredOutput {
            recorded: header.output.clone(),
            dirs: self.dirs.clone(),
            portable: fields.finish(),
        };
        if has_read_all && !self.is_forecast {
            formats::PORTABLE_OUTPUT.save(&path, &stored)?;
        }
        Ok(stored.portable)
    }

    fn join_to_dependencies(&self, from: Installation, id: PackageId) -> Result<String> {
        let mut their_digests = Vec::new();
        for dependency in build_dependencies(from.tree, id) {
            their_digests.push(self.of(from, dependency)?);
        }
        their_digests.sort_unstable();

        let mut fields = Fields::default();
        fields.add(self.own(from, id)?);
        for digest in their_digests {
            fields.add(digest);
        }
        Ok(fields.finish())
    }

    /// A package that stages nothing counts by what went in. `None` for any other, and for one that
    /// was built from another recipe than today's.
    fn of_stageless(
        &self,
        from: Installation,
        id: PackageId,
        header: &RecordHeader,
    ) -> Result<Option<String>> {
        let fingerprinter = from.fingerprinter;
        let Some(summary) = fingerprinter.summary(id)? else {
            return Ok(None);
        };
        if header.output != summary.stageless_output() {
            return Ok(None);
        }
        // To ask for these before the dependencies are finished would fix their old outputs.
        if !self.is_forecast && summary.fingerprint != fingerprinter.inputs(id)?.fingerprint() {
            return Ok(None);
        }

        let inputs = fingerprinter.portable_inputs(id, &|other| self.of(from, other))?;
        let portable = InputsSummary {
            fingerprint: inputs.fingerprint(),
            surroundings: summary.surroundings.clone(),
            ..InputsSummary::default()
        };
        Ok(Some(portable.stageless_output()))
    }

    /// Returns false if the file is not as it was installed. It then counts with the user's paths.
    fn add_entry(&self, prefix: &Prefix, entry: &Entry, fields: &mut Fields) -> bool {
        fields.add(self.dirs.neutral(entry.path.as_os_str().as_bytes()));
        fields.add(entry.mode.to_le_bytes());

        match &entry.content {
            Content::Dir => fields.add("dir"),
            Content::Fifo => fields.add("fifo"),
            Content::Link { target } => {
                let target = self.dirs.neutral(target.as_os_str().as_bytes());
                fields.add("link").add(target)
            }
            Content::File { sha256, .. } => {
                let portable = self.of_file(prefix, entry, sha256);
                fields.add("file").add(portable.as_ref().unwrap_or(sha256));
                return portable.is_some();
            }
        };
        true
    }

    fn of_file(&self, prefix: &Prefix, entry: &Entry, sha256: &str) -> Option<String> {
        let path = prefix.delivered_copy(entry);
        if !fs::lstat(&path)?.is_file() {
            return None;
        }

        let Some(text) = read_small_text(&path).ok()? else {
            return Some(sha256.into());
        };
        let neutral = self.dirs.neutral(&text);
        if neutral == text {
            return Some(sha256.into());
        }
        (digest::of_bytes(&text) == sha256).then(|| digest::of_bytes(neutral))
    }
}
