//! A base directory, with the places of its source and its build outputs.

use crate::fs;
use crate::recipe::{Package, Tree, Var, patch_root};
use std::path::{Path, PathBuf};

/// The usual names of the build and stages.
const USUAL_OUTPUT_DIRS: [&str; 3] = ["obj", "destdir", "destdir_host"];

#[derive(Clone)]
pub struct BaseDir {
    pub path: PathBuf,
    /// The package that is being worked on. Others may build here too.
    pub package: String,
    /// The directory that patches apply in.
    pub source_root: PathBuf,
    /// The directories that the build fills.
    pub output_dirs: Vec<PathBuf>,
}

impl BaseDir {
    pub fn of(package: &Package) -> Self {
        let vars = &package.vars;
        let (source_root, _) = patch_root(vars);

        let mut output_dirs = vec![
            vars.path(Var::BUILD_DIR),
            vars.path(Var::DESTDIR),
            vars.path(Var::DESTDIR_HOST),
        ];
        // A build directory that is, or holds, the source directory is not an output.
        output_dirs.retain(|dir| !vars.source_dir().starts_with(dir));

        Self {
            path: vars.base_dir().into(),
            package: package.name.clone(),
            source_root,
            output_dirs,
        }
    }

    /// The base directory of a package that the tree no longer has. The package's name is taken
    /// from the start of the directory's name.
    pub fn left_behind(path: &Path) -> Self {
        let name = fs::file_name(path);
        Self {
            path: path.into(),
            package: name.split('-').next().unwrap_or_default().into(),
            source_root: path.into(),
            output_dirs: USUAL_OUTPUT_DIRS.map(|dir| path.join(dir)).into(),
        }
    }

    /// Whether the directory exists and a build could delete edits in it. Builds delete nothing
    /// outside the work directory, whatever `BASE_DIR` says.
    pub fn may_hold_edits(&self, tree: &Tree) -> bool {
        self.path.is_dir() && fs::ensure_below(&self.path, &tree.settings.work_dir).is_ok()
    }

    /// A path below the base directory as a patch names it. `None` if it is not in the main source.
    pub fn in_source(&self, relative: &Path) -> Option<PathBuf> {
        let path = self.path.join(relative);
        let in_source = path.strip_prefix(&self.source_root).ok()?;
        (!self.is_output(&path)).then(|| in_source.into())
    }

    pub fn is_output(&self, path: &Path) -> bool {
        self.output_dirs.iter().any(|dir| path.starts_with(dir))
    }
}
