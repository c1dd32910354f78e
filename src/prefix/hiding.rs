//! Hides a package's installed version from its own build.
//!
//! A compiler, a linker or a build system must not find the old headers and libraries before the
//! new ones. So these are moved out of the prefix until the merge, or until the build has failed.
//! Programs, data and versioned shared libraries stay. After a kill, `recover` puts all back.

use super::file_roles::{FileRole, FileRoles};
use super::merge_state::MergeState;
use super::record::{Content, Entry, Record};
use super::records::Prefix;
use crate::fs;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::cell::LazyCell;

/// What one package's build is not to see.
#[derive(Serialize, Deserialize)]
pub struct HidingRequest {
    /// The package, and those that a clean build installs only after it or in its place.
    pub packages: Vec<String>,
    /// The names of the compilers that the build runs. A package that installed one stays whole.
    pub compilers: Vec<String>,
    /// The names of the other programs that it may run. Their packages keep their shared libraries.
    pub tools: Vec<String>,
    /// Every package keeps its shared libraries.
    pub keeps_shared_libraries: bool,
}

impl Prefix {
    pub fn hide(&self, request: &HidingRequest) -> Result<()> {
        for package in &request.packages {
            let Some(record) = self.record_if_whole(package)? else {
                continue;
            };
            let entries = self.entries_to_hide(&record, request);
            if !entries.is_empty() {
                let mut access = self.lock_exclusive();
                self.hide_entries(&mut access.state, &record, &entries, request)?;
            }
        }
        Ok(())
    }

    /// Puts back what is hidden of the package, if anything is.
    pub fn reveal(&self, package: &str) -> Result<()> {
        let hidden = self.hidden_files(package);
        if !hidden.exists() {
            return Ok(());
        }

        let mut access = self.lock_exclusive();
        for path in hidden.files()? {
            access.state.note_written(&path);
            if fs::lstat(&self.root.join(&path)).is_none() {
                hidden.put_back(&path)?;
                continue;
            }

            // Something else has been installed there meanwhile, and so covers this file.
            let place = hidden.place_of(&path);
            if let Some(Content::File { sha256, .. }) = Content::at(&place)? {
                fs::merge_move(&place, &self.store.shadowed_file(&sha256))?;
            }
        }
        hidden.discard()
    }

    /// The packages that have hidden files.
    pub fn partly_hidden(&self) -> Result<Vec<String>> {
        fs::names(&self.store.hidden_files_dir())
    }

    /// The toolchain stays whole, since it may be what compiles its own next version.
    fn entries_to_hide<'a>(&self, record: &'a Record, request: &HidingRequest) -> Vec<&'a Entry> {
        let roles = FileRoles::of(record, &self.root);
        if roles.is_toolchain() || roles.has_program_among(&request.compilers) {
            return Vec::new();
        }

        let must_run = request.keeps_shared_libraries || roles.has_program_among(&request.tools);
        let is_to_hide = |entry: &&Entry| match roles.role(entry) {
            FileRole::Development => true,
            FileRole::UnversionedLibrary => !must_run,
            FileRole::Other => false,
        };
        record.entries.iter().filter(is_to_hide).collect()
    }

    fn hide_entries(
        &self,
        state: &mut MergeState,
        record: &Record,
        entries: &[&Entry],
        request: &HidingRequest,
    ) -> Result<()> {
        let package = &record.header.name;
        let paths = entries.iter().map(|entry| entry.path.as_path()).collect();
        let other_owners = self.other_owners(state, package, &paths)?;

        // Moving a file changes the time of every hard link to it.
        for entry in &record.entries {
            state.note_written(&entry.path);
        }

        // What an unrelated package installed too is there in a clean build, and may be in use.
        let dependants = LazyCell::new(|| self.built_on(package));
        let comes_later =
            |other: &String| request.packages.contains(other) || dependants.contains(other);
        let hidden = self.hidden_files(package);
        for entry in entries {
            let mut sharers = other_owners.of(&entry.path).iter();
            let present = fs::lstat(&self.root.join(&entry.path));
            if present.is_some_and(|meta| !meta.is_dir())
                && sharers.all(|owner| comes_later(&owner.package))
            {
                hidden.take(&entry.path)?;
            }
        }
        Ok(())
    }
}
