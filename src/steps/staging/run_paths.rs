//! Makes the run paths that lead into the prefix relative, so that a program or library is the same
//! wherever the prefix is. A file is left alone if it would name the prefix all the same.

use crate::fs::{self, Descent};
use crate::object_file::{Binary, relinked, renew_build_id, with_run_path};
use crate::recipe::Var;
use crate::recipe::settings::Settings;
use crate::steps::context::StepContext;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use memchr::memmem;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The dynamic linker puts the file's own directory in its place.
const ORIGIN: &str = "$ORIGIN";

const EXECUTE_BITS: u32 = 0o111;
const OWNER_MAY_WRITE: u32 = 0o200;
const PERMISSION_BITS: u32 = 0o7777;

/// The dynamic linker ignores `$ORIGIN` in a program that has one of these.
const SET_ID_BITS: u32 = 0o6000;

/// Debuggers find the files in a directory of this name by the IDs of programs.
const BUILD_ID_DIR: &str = ".build-id";

pub fn make_relative(context: &StepContext) -> Result<()> {
    let is_wanted =
        context.package.compat.makes_run_paths_relative() && !context.vars.has(Var::TARGET_PREFIX);
    // An entry holds what was installed, even if an earlier release made it.
    if !is_wanted || context.is_restored {
        return Ok(());
    }

    let settings = &context.shared.tree.settings;
    let stages = [
        (Var::DESTDIR, context.vars.path(Var::PREFIX)),
        (Var::DESTDIR_HOST, settings.prefix.clone()),
    ];
    for (var, destination) in stages {
        let stage = StagedBinaries {
            settings,
            folder: context.vars.path(var),
            destination,
            stages_under_usr: context.package.extras.stages_under_usr,
        };
        stage.make_run_paths_relative()?;
    }
    Ok(())
}

/// One staging directory. The paths of its files are relative to `folder`.
struct StagedBinaries<'a> {
    settings: &'a Settings,
    folder: PathBuf,
    destination: PathBuf,
    stages_under_usr: bool,
}

impl StagedBinaries<'_> {
    fn make_run_paths_relative(&self) -> Result<()> {
        let mut by_inode: IndexMap<u64, (Metadata, Vec<PathBuf>)> = IndexMap::new();
        let mut links = Vec::new();
        let mut has_build_ids = false;
        fs::walk_metadata(&self.folder, |path, meta| {
            has_build_ids |= path.ends_with(BUILD_ID_DIR);
            if meta.is_symlink() {
                links.push(path.to_owned());
            } else if may_be_linked_file(path, meta) {
                let known = by_inode.entry(meta.ino());
                known
                    .or_insert((meta.clone(), Vec::new()))
                    .1
                    .push(path.into());
            }
            Ok(Descent::Enter)
        })?;
        if has_build_ids {
            return Ok(());
        }

        let linked_from_elsewhere = self.linked_from_other_dirs(&links);
        for (meta, names) in by_inode.values() {
            let path = self.folder.join(&names[0]);
            let Some(binary) = Binary::read(&path) else {
                continue;
            };

            // A library's origin is where its link lies, and not where that leads.
            let has_other_origin = binary.interpreter.is_none()
                && names
                    .iter()
                    .any(|name| linked_from_elsewhere.contains(name));
            if !has_other_origin && let Some(run_path) = self.common_run_path(names, &binary) {
                self.rewrite(&path, meta, &run_path)?;
            }
        }
        Ok(())
    }

    /// The files to which a link leads from another directory.
    fn linked_from_other_dirs(&self, links: &[PathBuf]) -> IndexSet<PathBuf> {
        let mut files = IndexSet::new();
        for link in links {
            let installed = self.destination.join(link);
            let Ok(target) = self.folder.join(link).read_link() else {
                continue;
            };
            let target = fs::normalize(&installed.with_file_name(target));

            if target.parent() != installed.parent()
                && let Ok(relative) = target.strip_prefix(&self.destination)
                && let Ok(file) =
                    fs::resolve(&self.folder.join(relative)).strip_prefix(fs::resolve(&self.folder))
            {
                files.insert(file.to_owned());
            }
        }
        files
    }

    /// `None` if nothing would change, or if no run path suits all the names of the file.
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
        let installed = match file.strip_prefix("usr") {
            Ok(rest) if self.stages_under_usr => rest,
            _ => file,
        };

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

        let pairs = own_dir.iter().zip(below_prefix);
        let shared = pairs.take_while(|(one, other)| one == other).count();

        let mut way = PathBuf::from(ORIGIN);
        way.extend(own_dir.iter().skip(shared).map(|_| ".."));
        way.extend(below_prefix.iter().skip(shared));
        way.to_string_lossy().into_owned()
    }

    /// In place, so that its hard links, owner and time stay.
    fn rewrite(&self, path: &Path, meta: &Metadata, run_path: &str) -> Result<()> {
        let old = fs::read(path)?;
        let new = relinked(&old, run_path).or_else(|| with_run_path(&old, run_path, |_| false));
        let Some(mut new) = new else {
            return Ok(());
        };

        for dir in [&self.settings.prefix, &self.settings.work_dir] {
            if memmem::find(&new, dir.as_os_str().as_bytes()).is_some() {
                return Ok(());
            }
        }
        renew_build_id(&mut new);

        fs::chmod(path, meta.mode() & PERMISSION_BITS | OWNER_MAY_WRITE)?;
        fs::write(path, new)?;
        fs::chmod(path, meta.mode() & PERMISSION_BITS)?;

        let time = filetime::FileTime::from_last_modification_time(meta);
        Ok(filetime::set_file_mtime(path, time)?)
    }
}

fn may_be_linked_file(path: &Path, meta: &Metadata) -> bool {
    let is_code = meta.mode() & EXECUTE_BITS != 0 || fs::file_name(path).contains(".so");
    meta.is_file() && is_code && meta.mode() & SET_ID_BITS == 0
}
