//! Hides a package's installed version from its own build.
//!
//! A compiler, a linker or a test must not find the old headers and libraries before the new ones.
//! So the build runs in a [`PrunedView`], which nothing else sees. Where there can be none, the files
//! are moved out of the prefix until the merge, and after a kill `recover` puts them back.

use super::file_roles::{FileRole, FileRoles};
use super::library_users::programs_that_load;
use super::pruned_view::PrunedView;
use super::record::{Content, Entry, Record};
use super::records::Prefix;
use crate::fs;
use crate::process::sandbox::SandboxNetwork;
use crate::sync::lock;
use anyhow::Result;
use std::cell::LazyCell;
use std::path::PathBuf;

/// What one package's build is not to see.
pub struct HidingRequest {
    /// The package, and those that a clean build installs only after it or in its place.
    pub packages: Vec<String>,
    /// The names of the compilers that the build runs. A package that installed one stays whole.
    pub compilers: Vec<String>,
    /// The names of the other programs that it may run. The shared libraries that they need stay.
    pub tools: Vec<String>,
}

/// The files of an old version that a build must not find.
#[derive(Default)]
pub struct OldFiles {
    files: Vec<OldFile>,
    /// The installed programs that load one of its shared libraries, by their whole paths.
    programs: Vec<PathBuf>,
}

struct OldFile {
    package: String,
    /// As records hold it.
    path: PathBuf,
    role: FileRole,
}

impl OldFiles {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }
}

impl Prefix {
    pub fn old_files(&self, request: &HidingRequest) -> Result<OldFiles> {
        let mut old = OldFiles::default();
        for package in &request.packages {
            if let Some(record) = self.record_if_whole(package)? {
                old.files.extend(self.old_files_of(&record, request)?);
            }
        }

        let libraries = old
            .files
            .iter()
            .filter(|file| file.role.is_shared_library());
        old.programs = programs_that_load(&Vec::from_iter(
            libraries.map(|it| self.root.join(&it.path)),
        ));

        // A compiler loads libraries through programs of its own, which are not on `PATH`.
        let has_compiler = request
            .compilers
            .iter()
            .any(|name| self.root.join("bin").join(name).exists());
        let has_tool = old
            .programs
            .iter()
            .any(|it| request.tools.contains(&fs::file_name(it)));
        if has_compiler || has_tool {
            let is_loaded = !old.programs.is_empty();
            old.files.retain(|file| match file.role {
                FileRole::VersionedLibrary => false,
                FileRole::UnversionedLibrary => !is_loaded,
                _ => true,
            });
            old.programs.clear();
        }
        Ok(old)
    }

    /// All that a view leaves out. A program that would not start goes too, so that `PATH` leads on.
    pub fn paths_to_prune(&self, old: &OldFiles) -> Vec<PathBuf> {
        let files = old.files.iter().map(|file| self.root.join(&file.path));
        files.chain(old.programs.iter().cloned()).collect()
    }

    /// An error says why the machine allows no such view.
    pub fn view_without(&self, old: &OldFiles, network: SandboxNetwork) -> Result<PrunedView> {
        let _no_replacements = self.lock_for_addition();
        // A new link changes the file's time, which must not pass for a stray write.
        let note_linked = |path: &_| lock(&self.merge_state).note_written(self.relative(path));
        PrunedView::create(
            &self.paths_to_prune(old),
            &self.store.hook_shells_dir(),
            network,
            &note_linked,
        )
    }

    /// Moves the files aside that only builds read. Installed programs go on working meanwhile.
    pub fn hide(&self, old: &OldFiles) -> Result<()> {
        let mut access = self.lock_exclusive();
        for file in &old.files {
            let is_unused = file.role == FileRole::UnversionedLibrary && old.programs.is_empty();
            // Two flavours may list one file.
            let is_present = fs::lstat(&self.root.join(&file.path)).is_some();
            if is_present && (file.role == FileRole::Development || is_unused) {
                self.hidden_files(&file.package).take(&file.path)?;
            }
        }

        // Moving a file changes the time of every hard link to it.
        for package in self.partly_hidden()? {
            for entry in self
                .record_if_whole(&package)?
                .iter()
                .flat_map(|it| &it.entries)
            {
                access.state.note_written(&entry.path);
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
    fn old_files_of(&self, record: &Record, request: &HidingRequest) -> Result<Vec<OldFile>> {
        let roles = FileRoles::of(record, &self.root);
        if roles.is_toolchain() || roles.has_program_among(&request.compilers) {
            return Ok(Vec::new());
        }

        let must_run = roles.has_program_among(&request.tools);
        let is_to_hide = |entry: &&Entry| match roles.role(entry) {
            FileRole::Development => true,
            FileRole::UnversionedLibrary | FileRole::VersionedLibrary => !must_run,
            FileRole::Other => false,
        };
        let entries = Vec::from_iter(record.entries.iter().filter(is_to_hide));
        if entries.is_empty() {
            return Ok(Vec::new());
        }

        let package = &record.header.name;
        let paths = entries.iter().map(|entry| entry.path.as_path()).collect();
        let other_owners = self.other_owners(&mut self.lock_exclusive().state, package, &paths)?;

        // What an unrelated package installed too is there in a clean build, and may be in use.
        let dependants = LazyCell::new(|| self.built_on(package));
        let comes_later =
            |other: &String| request.packages.contains(other) || dependants.contains(other);

        let mut files = Vec::new();
        for entry in entries {
            let mut sharers = other_owners.of(&entry.path).iter();
            let present = fs::lstat(&self.root.join(&entry.path));
            if present.is_some_and(|meta| !meta.is_dir())
                && sharers.all(|it| comes_later(&it.package))
            {
                files.push(OldFile {
                    package: package.clone(),
                    path: entry.path.clone(),
                    role: roles.role(entry),
                });
            }
        }
        Ok(files)
    }
}
