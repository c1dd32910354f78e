//! Hides a package's installed version from its own build.
//!
//! A compiler, a linker or a test must not find the old headers and libraries before the new. So
//! the build runs in a [`PrunedView`], which nothing else sees. If the machine allows no
//! namespaces, the files are moved out of the prefix until the merge. After a kill, `recover` puts
//! them back.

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
    /// The package, and the packages that a clean build installs only after it or in its place.
    pub packages: Vec<String>,
    /// The names of the compilers that the build runs. A package that installed any of them is not
    /// hidden.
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
    /// Its record path.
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

        // Keep the shared libraries if the prefix has a compiler, which may load them through
        // programs that are not on `PATH`.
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

    /// The paths that a pruned view leaves out. They include the programs that could not start
    /// without the hidden libraries, so that `PATH` finds another copy.
    pub fn paths_to_prune(&self, old: &OldFiles) -> Vec<PathBuf> {
        let files = old.files.iter().map(|file| self.root.join(&file.path));
        files.chain(old.programs.iter().cloned()).collect()
    }

    /// Makes a view without the old files. An error says why the machine allows no such view.
    pub fn view_without(&self, old: &OldFiles, network: SandboxNetwork) -> Result<PrunedView> {
        let _no_replacements = self.lock_for_addition();
        // Note each new hard link, since it changes the file's ctime, which would look like a stray
        // write.
        let note_linked = |path: &_| lock(&self.merge_state).note_written(self.relative(path));
        PrunedView::create(
            &self.paths_to_prune(old),
            &self.store.hook_shells_dir(),
            network,
            &note_linked,
        )
    }

    /// Moves the files that only builds read out of the prefix. Installed programs keep working
    /// meanwhile.
    pub fn hide(&self, old: &OldFiles) -> Result<()> {
        let mut access = self.lock_exclusive();
        for file in &old.files {
            let is_unused = file.role == FileRole::UnversionedLibrary && old.programs.is_empty();
            // The file may already be hidden, since two flavours may list it.
            let is_present = fs::lstat(&self.root.join(&file.path)).is_some();
            if is_present && (file.role == FileRole::Development || is_unused) {
                self.hidden_files(&file.package).take(&file.path)?;
            }
        }

        // Note the package's files as written, since moving a file changes the ctime of all its
        // hard links.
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

    /// Puts back the package's hidden files, if there are any.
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
                fs::merge_move(&place, &self.store.covered_file(&sha256))?;
            }
        }
        hidden.discard()
    }

    /// The packages that have hidden files.
    pub fn partly_hidden(&self) -> Result<Vec<String>> {
        fs::names(&self.store.hidden_files_dir())
    }

    /// The files of one record that are to be hidden. A toolchain is never hidden, since it may
    /// compile its own next version.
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

        // A file that an unrelated package also installed stays visible: it is there in a clean
        // build too, and may be in use.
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
