//! Divides a base directory into areas, and finds what a step or a hook has changed in each.

use super::file_kinds::is_bookkeeping;
use super::manifest::{FileState, Manifest};
use crate::digest::Fields;
use crate::recipe::{Package, Step, Var};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// A part of a base directory, by the step that clears it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Area {
    /// The source, and everything else that only a build from clean removes.
    Source,
    /// A build directory that `configure_clean` empties.
    BuildDir,
    /// The stages, which `install_clean` empties.
    Stage,
}

/// Where the areas of one package lie. The paths are relative to the base directory, as a
/// manifest's are. A directory that lies outside it keeps its absolute path, and so holds no entry.
pub struct AreaLayout {
    base_dir: PathBuf,
    build_dir: Option<PathBuf>,
    stages: Vec<PathBuf>,
    /// The source and the build directory.
    working_dirs: [PathBuf; 2],
}

impl AreaLayout {
    pub fn of(package: &Package) -> Self {
        let vars = &package.vars;
        let is_emptied = package.steps.contains(Step::ConfigureClean) && !vars.builds_in_source();
        let place = |var| relative_to(vars.base_dir(), &vars.path(var));
        Self {
            base_dir: vars.base_dir().into(),
            build_dir: is_emptied.then(|| place(Var::BUILD_DIR)),
            working_dirs: [place(Var::SUBDIR), place(Var::BUILD_DIR)],
            stages: vec![place(Var::DESTDIR), place(Var::DESTDIR_HOST)],
        }
    }

    /// Counts a stage as part of the source area, for a stage that `install_clean` does not empty.
    pub fn keep_stage(&mut self, stage: &Path) {
        let stage = relative_to(&self.base_dir, stage);
        self.stages.retain(|known| *known != stage);
    }

    pub fn base_dir(&self) -> &Path {
        &self.base_dir
    }

    /// The files that differ between two manifests, except the tools' own bookkeeping files.
    pub fn changed_files<'a>(
        &self,
        before: &'a Manifest,
        after: &'a Manifest,
    ) -> Vec<ChangedFile<'a>> {
        let changed = after.files.iter().filter(|(path, state)| {
            before.files.get(*path).map(traits_of) != Some(traits_of(state))
        });

        let mut files = Vec::new();
        for (path, _) in changed.chain(after.removed_since(before)) {
            let area = self.area_of(path);
            if area == Area::Stage || !is_bookkeeping(path) {
                let is_new = !before.files.contains_key(path);
                files.push(ChangedFile { path, area, is_new });
            }
        }
        files
    }

    /// A digest of the area. It is equal for two manifests exactly when nothing in the area
    /// differs.
    pub fn digest(&self, manifest: &Manifest, area: Area) -> String {
        let mut sorted = BTreeMap::new();
        for (path, state) in &manifest.files {
            if self.area_of(path) == area && !is_bookkeeping(path) {
                sorted.insert(path.as_os_str().as_bytes(), traits_of(state));
            }
        }

        let mut fields = Fields::default();
        for (path, (mode, size, changed)) in sorted {
            fields.add(path);
            fields.add(mode.to_le_bytes());
            fields.add(size.to_le_bytes());
            fields.add(changed.to_le_bytes());
        }
        fields.finish()
    }

    /// Whether a path below the base directory lies in the source or the build directory.
    pub fn is_in_working_dir(&self, relative: &Path) -> bool {
        self.working_dirs
            .iter()
            .any(|dir| relative.starts_with(dir))
    }

    /// The area of a path that is relative to the base directory.
    pub fn area_of(&self, relative: &Path) -> Area {
        let is_inside = |dir: &PathBuf| relative.starts_with(dir);
        if self.stages.iter().any(is_inside) {
            Area::Stage
        } else if self.build_dir.iter().any(is_inside) {
            Area::BuildDir
        } else {
            Area::Source
        }
    }
}

fn relative_to(base_dir: &Path, dir: &Path) -> PathBuf {
    dir.strip_prefix(base_dir).unwrap_or(dir).into()
}

/// A file that has been created, changed or removed between two manifests.
pub struct ChangedFile<'a> {
    pub path: &'a Path,
    pub area: Area,
    pub is_new: bool,
}

/// A file's mode, size and ctime. For a directory only the mode counts, since its size and time
/// also change for temporary entries.
fn traits_of(state: &FileState) -> (u32, u64, i64) {
    if state.is_dir() {
        (state.mode, 0, 0)
    } else {
        (state.mode, state.size, state.changed)
    }
}

#[cfg(test)]
mod tests {
    use super::{Area, AreaLayout, FileState, Manifest};
    use nix::libc::{S_IFDIR, S_IFREG};

    fn layout() -> AreaLayout {
        AreaLayout {
            base_dir: "/base".into(),
            build_dir: Some("obj".into()),
            stages: vec!["destdir".into()],
            working_dirs: ["src".into(), "obj".into()],
        }
    }

    /// Each path comes with its time of change. A directory ends with a slash.
    fn manifest(files: &[(&str, i64)]) -> Manifest {
        let mut manifest = Manifest::default();
        for &(path, changed) in files {
            let mode = if path.ends_with('/') {
                S_IFDIR
            } else {
                S_IFREG
            };
            let state = FileState {
                mode,
                size: 0,
                modified: 0,
                changed,
            };
            manifest.files.insert(path.into(), state);
        }
        manifest
    }

    #[test]
    fn bookkeeping_counts_only_in_a_stage_and_a_directorys_time_never() {
        let before = manifest(&[("src/", 1), ("src/a.c", 1), ("obj/gone.o", 1)]);
        let after = manifest(&[
            ("src/", 2),
            ("src/a.c", 1),
            ("src/__pycache__/a.pyc", 2),
            ("destdir/__pycache__/a.pyc", 2),
        ]);

        let layout = layout();
        let files = layout.changed_files(&before, &after);
        let found = Vec::from_iter(files.iter().map(|file| (file.area, file.is_new)));
        assert_eq!(found, [(Area::Stage, true), (Area::BuildDir, false)]);

        let is_same = |area| layout.digest(&before, area) == layout.digest(&after, area);
        assert!(is_same(Area::Source) && !is_same(Area::BuildDir));
    }
}
