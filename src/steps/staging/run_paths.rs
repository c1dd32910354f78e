//! Makes the run paths that lead into the prefix relative, so that a program or library is the same
//! wherever the prefix is. A file is left alone if it would name the prefix all the same.
//!
//! A program that was linked with `-static-pie` loses its run path. It loads no library, and
//! glibc's start-up code dies on one.

use crate::error::PathContext;
use crate::fs::{self, LazyContent};
use crate::object_file::{Binary, LayoutChange, is_debug_file, renew_build_id, set_run_path};
use crate::prefix::record::{Content, Entry};
use crate::prefix::stage::Stage;
use crate::recipe::Var;
use crate::recipe::package::RecipeExtras;
use crate::recipe::settings::Settings;
use crate::relocate;
use crate::relocate::run_path::{SET_ID_BITS, from_origin};
use crate::steps::context::StepContext;
use anyhow::Result;
use indexmap::IndexSet;
use std::cell::LazyCell;
use std::collections::HashSet;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const EXECUTE_BITS: u32 = 0o111;

/// The directory in which debuggers look up separate debug files by build ID.
const BUILD_ID_DIR: &str = ".build-id";

/// Adapts the run paths of a scanned stage's files, and updates the entries of the changed files.
pub fn adapt(context: &StepContext, stage: &mut Stage) -> Result<()> {
    if !context.package.compat.makes_run_paths_relative() {
        return Ok(());
    }

    let binaries = StagedBinaries {
        settings: &context.shared.tree.settings,
        folder: &stage.folder,
        destination: &stage.destination,
        entries: &stage.entries,
        extras: &context.package.extras,
        // Restored files stay as they were cached, even if an earlier release made the entry.
        makes_relative: !context.vars.has(Var::TARGET_PREFIX) && !context.is_restored,
    };
    let replaced = binaries.adapt_run_paths()?;
    stage.rescan(&replaced)
}

/// One staging directory. The paths of its files are relative to `folder`.
struct StagedBinaries<'a> {
    settings: &'a Settings,
    folder: &'a Path,
    destination: &'a Path,
    entries: &'a [Entry],
    extras: &'a RecipeExtras,
    makes_relative: bool,
}

impl StagedBinaries<'_> {
    /// Returns the paths of the files that it has replaced.
    fn adapt_run_paths(&self) -> Result<HashSet<PathBuf>> {
        let mut files = Vec::new();
        let mut has_build_id_dir = false;
        for entry in self.entries {
            has_build_id_dir |= entry.path.ends_with(BUILD_ID_DIR);
            if may_be_linked_file(entry) {
                files.push(entry.path.clone());
            }
        }

        let linked_from_elsewhere = self.linked_from_other_dirs();
        let has_debug_files = LazyCell::new(|| {
            let mut paths = files.iter().map(|file| self.folder.join(file));
            paths.any(|path| is_debug_file(&path))
        });

        let mut replaced = HashSet::new();
        for (meta, names) in relocate::names_by_file(self.folder, files.clone())? {
            let Some(binary) = Binary::read(&self.folder.join(&names[0])) else {
                continue;
            };
            if binary.is_static_pie && !binary.run_path.is_empty() {
                self.remove_run_path(&names)?;
                replaced.extend(names);
                continue;
            }

            // For a library that is loaded through a link, `$ORIGIN` is the link's directory.
            let has_other_origin = binary.interpreter.is_none()
                && names
                    .iter()
                    .any(|name| linked_from_elsewhere.contains(name));
            let is_set_id = meta.mode() & SET_ID_BITS != 0;
            if !self.makes_relative || has_build_id_dir || has_other_origin || is_set_id {
                continue;
            }

            if let Some(run_path) = self.common_run_path(&names, &binary)
                && let Some(mut content) = self.relinked(&names[0], &run_path)?
            {
                // Separate debug files are matched by build ID, so the ID must then stay the same.
                if !*has_debug_files {
                    renew_build_id(&mut content)?;
                }
                relocate::replace_content(self.folder, &names, &content)?;
                replaced.extend(names);
            }
        }
        Ok(replaced)
    }

    fn remove_run_path(&self, names: &[PathBuf]) -> Result<()> {
        let original = LazyContent::of_file(&self.folder.join(&names[0]))?;
        match set_run_path(&original, "", LayoutChange::None) {
            Some(content) => relocate::replace_content(self.folder, names, &content),
            None => Ok(()),
        }
    }

    /// The files to which a link leads from another directory.
    fn linked_from_other_dirs(&self) -> IndexSet<PathBuf> {
        let mut files = IndexSet::new();
        for entry in self.entries {
            let Content::Link { target } = &entry.content else {
                continue;
            };
            let installed = self.destination.join(&entry.path);
            let target = fs::normalize(&installed.with_file_name(target));

            if target.parent() != installed.parent()
                && let Ok(relative) = target.strip_prefix(self.destination)
                && let Ok(file) =
                    fs::resolve(&self.folder.join(relative)).strip_prefix(fs::resolve(self.folder))
            {
                files.insert(file.to_owned());
            }
        }
        files
    }

    /// The new run path for a file with these hard-linked `names`. `None` if nothing would change,
    /// or if no run path suits all the names.
    fn common_run_path(&self, names: &[PathBuf], binary: &Binary) -> Option<String> {
        let mut run_paths = IndexSet::new();
        for name in names {
            let own_dir = self.dir_in_prefix(name)?;
            let entries = binary.run_path.iter();
            let entries: Vec<String> = entries.map(|dir| self.relative(dir, &own_dir)).collect();
            run_paths.insert(entries);
        }

        let run_path = run_paths.pop()?;
        (run_paths.is_empty() && run_path != binary.run_path).then(|| run_path.join(":"))
    }

    /// The directory that a file will really be in, below the prefix.
    fn dir_in_prefix(&self, file: &Path) -> Option<PathBuf> {
        let installed = self.extras.installed_path(file);
        let dir = fs::resolve(self.destination.join(installed).parent()?);
        let below = dir.strip_prefix(fs::resolve(&self.settings.prefix)).ok()?;
        Some(below.into())
    }

    fn relative(&self, entry: &str, own_dir: &Path) -> String {
        let dir = fs::normalize(Path::new(entry));
        let Ok(below_prefix) = dir.strip_prefix(&self.settings.prefix) else {
            return entry.into();
        };
        if dir.starts_with(&self.settings.work_dir) {
            return entry.into();
        }
        from_origin(own_dir, below_prefix)
    }

    /// The file with this run path. `None` if it has no room, or would still name the prefix.
    fn relinked(&self, file: &Path, run_path: &str) -> Result<Option<LazyContent>> {
        let path = self.folder.join(file);
        let original = LazyContent::of_file(&path)?;
        let Some(changed) = set_run_path(&original, run_path, LayoutChange::AsLinked) else {
            return Ok(None);
        };

        let own_dirs = [&self.settings.prefix, &self.settings.work_dir];
        let own_dirs = own_dirs.map(|dir| dir.as_os_str().as_bytes());
        let names_own_dir =
            fs::has_match(changed.reader(), &own_dirs, |_, _| true).at("search", &path)?;
        Ok((!names_own_dir).then_some(changed))
    }
}

fn may_be_linked_file(entry: &Entry) -> bool {
    let name = fs::file_name(&entry.path);
    let is_named_so = name.contains(".so") || name.ends_with(".debug");
    entry.content.is_file() && (entry.mode & EXECUTE_BITS != 0 || is_named_so)
}
