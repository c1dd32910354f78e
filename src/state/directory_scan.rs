//! Lists the files below a package's base directory, to see what a step or a hook changes there.

use crate::digest::Fields;
use crate::fs::{self, Descent};
use crate::recipe::{Package, Step, Var};
use crate::time;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// What tools keep for themselves, rewrite on every run, and bring up to date without help.
const BOOKKEEPING_NAMES: &[&str] = &[
    ".deps",
    ".dirstamp",
    ".git",
    ".ninja_deps",
    ".ninja_log",
    "CMakeFiles",
    "__pycache__",
    "install_manifest.txt",
    "meson-logs",
];

/// A part of a base directory, by the step that clears it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Area {
    /// The source, and all else that stays until the package starts from the beginning.
    Source,
    /// A build directory that `configure_clean` empties.
    BuildDir,
    /// The staging directories, which `install_clean` empties.
    Stage,
}

/// Where the areas of one package lie.
pub struct AreaLayout {
    base_dir: PathBuf,
    build_dir: Option<PathBuf>,
    stages: Vec<PathBuf>,
}

impl AreaLayout {
    pub fn of(package: &Package) -> Self {
        let vars = &package.vars;
        let is_emptied = package.steps.contains(Step::ConfigureClean) && !vars.builds_in_source();
        Self {
            base_dir: vars.base_dir().into(),
            build_dir: is_emptied.then(|| vars.path(Var::BUILD_DIR)),
            stages: vec![vars.path(Var::DESTDIR), vars.path(Var::DESTDIR_HOST)],
        }
    }

    /// Counts a staging directory that `install_clean` leaves alone as source.
    pub fn keep_stage(&mut self, stage: &Path) {
        self.stages.retain(|known| known != stage);
    }

    pub fn base_dir(&self) -> &Path {
        &self.base_dir
    }

    /// Looks at everything but the stage.
    pub fn scan(&self) -> Result<DirectoryScan> {
        let mut scan = DirectoryScan::default();
        fs::walk_metadata(&self.base_dir, |relative, meta| {
            let area = self.area_of(&self.base_dir.join(relative));
            if area == Area::Stage || is_bookkeeping(relative) {
                return Ok(Descent::Skip);
            }

            scan.add(relative.into(), area, meta);
            Ok(Descent::Enter)
        })?;
        Ok(scan)
    }

    pub fn scan_with_stage(&self) -> Result<DirectoryScan> {
        let mut scan = self.scan()?;
        for stage in &self.stages {
            let stage_name = stage.strip_prefix(&self.base_dir).unwrap_or(stage);
            fs::walk_metadata(stage, |relative, meta| {
                scan.add(stage_name.join(relative), Area::Stage, meta);
                Ok(Descent::Enter)
            })?;
        }
        Ok(scan)
    }

    fn area_of(&self, path: &Path) -> Area {
        let is_inside = |dir: &PathBuf| path.starts_with(dir);
        if self.stages.iter().any(is_inside) {
            Area::Stage
        } else if self.build_dir.iter().any(is_inside) {
            Area::BuildDir
        } else {
            Area::Source
        }
    }
}

fn is_bookkeeping(path: &Path) -> bool {
    BOOKKEEPING_NAMES.iter().any(|name| path.ends_with(name))
}

/// The files of a base directory at one moment. Their paths are relative to it.
#[derive(Default)]
pub struct DirectoryScan {
    files: HashMap<PathBuf, ScannedFile>,
}

#[derive(PartialEq)]
struct ScannedFile {
    area: Area,
    mode: u32,
    size: u64,
    changed_at: i64,
}

/// A file that has been created, changed or removed between two scans.
pub struct TouchedFile<'a> {
    pub path: &'a Path,
    pub area: Area,
    pub is_new: bool,
}

impl DirectoryScan {
    pub fn touched_since<'a>(&'a self, earlier: &'a Self) -> Vec<TouchedFile<'a>> {
        let mut touched = Vec::new();
        for (path, file) in &self.files {
            let before = earlier.files.get(path);
            if before != Some(file) {
                touched.push(TouchedFile {
                    path,
                    area: file.area,
                    is_new: before.is_none(),
                });
            }
        }

        for (path, file) in &earlier.files {
            if !self.files.contains_key(path) {
                touched.push(TouchedFile {
                    path,
                    area: file.area,
                    is_new: false,
                });
            }
        }
        touched
    }

    /// Equal for two scans exactly when nothing in the area differs.
    pub fn digest(&self, area: Area) -> String {
        let mut sorted = BTreeMap::new();
        for (path, file) in &self.files {
            if file.area == area {
                sorted.insert(path.as_os_str().as_bytes(), file);
            }
        }

        let mut fields = Fields::default();
        for (path, file) in sorted {
            fields.add(path);
            fields.add(file.mode.to_le_bytes());
            fields.add(file.size.to_le_bytes());
            fields.add(file.changed_at.to_le_bytes());
        }
        fields.finish()
    }

    fn add(&mut self, path: PathBuf, area: Area, meta: &Metadata) {
        let mut file = ScannedFile {
            area,
            mode: meta.mode(),
            size: 0,
            changed_at: 0,
        };
        // A directory's size and time also show entries that have come and gone again.
        if !meta.is_dir() {
            file.size = meta.len();
            file.changed_at = time::nanos(meta.ctime(), meta.ctime_nsec());
        }
        self.files.insert(path, file);
    }
}
