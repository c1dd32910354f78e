//! Lists a developer's directory without what its git repository ignores.

use crate::fs::{self, Descent};
use crate::source::open_repository;
use anyhow::Result;
use git2::Repository;
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The files of a working copy. Paths are relative to it, and parents come before their children.
#[derive(Default)]
pub struct WorkingFiles {
    /// The files, links and directories that make up the source.
    pub source: Vec<PathBuf>,
    /// The paths that git ignores. A directory stands for all of its contents.
    pub ignored: Vec<PathBuf>,
}

/// The rules of one repository.
struct IgnoreRules {
    repository: Repository,
    work_tree: PathBuf,
    /// The tracked files and their parent directories, which git never ignores.
    tracked: BTreeSet<PathBuf>,
}

impl WorkingFiles {
    /// Lists `dir`. `builds` names the directories that crossmill writes to, which are skipped if
    /// they lie in `dir`.
    pub fn of(dir: &Path, builds: &[&Path]) -> Result<Self> {
        let dir = fs::resolve(dir);
        let builds = Vec::from_iter(builds.iter().map(|it| fs::resolve(it)));

        // The rules of an enclosing repository do not apply if they ignore the whole directory.
        let enclosing = dir.ancestors().find_map(IgnoreRules::of);
        let mut repositories = Vec::from_iter(enclosing.filter(|rules| !rules.ignores(&dir)));

        let mut files = Self::default();
        fs::walk_file_types(&dir, |relative, file_type| {
            let path = dir.join(relative);
            let is_special = !file_type.is_dir() && !file_type.is_file() && !file_type.is_symlink();
            if relative.ends_with(".git") || builds.contains(&path) || is_special {
                return Ok(Descent::Skip);
            }

            let innermost = repositories
                .iter()
                .rfind(|it| path.starts_with(&it.work_tree));
            if innermost.is_some_and(|rules| rules.ignores(&path)) {
                files.ignored.push(relative.into());
                return Ok(Descent::Skip);
            }

            if file_type.is_dir() {
                repositories.extend(IgnoreRules::of(&path));
            }
            files.source.push(relative.into());
            Ok(Descent::Enter)
        })?;
        Ok(files)
    }
}

/// Whether the directory lies in a git repository.
pub fn is_in_repository(dir: &Path) -> bool {
    dir.ancestors().any(|it| it.join(".git").exists())
}

impl IgnoreRules {
    /// `None` unless the directory is the top of a repository that can be read.
    fn of(work_tree: &Path) -> Option<Self> {
        fs::lstat(&work_tree.join(".git"))?;
        let repository = open_repository(work_tree).ok()?;

        let mut tracked = BTreeSet::new();
        for entry in repository.index().ok()?.iter() {
            let path = Path::new(OsStr::from_bytes(&entry.path));
            tracked.extend(path.ancestors().map(PathBuf::from));
        }
        Some(Self {
            repository,
            work_tree: work_tree.into(),
            tracked,
        })
    }

    fn ignores(&self, path: &Path) -> bool {
        let relative = path.strip_prefix(&self.work_tree).unwrap_or(path);
        let is_top = relative.as_os_str().is_empty();
        !is_top
            && !self.tracked.contains(relative)
            && self.repository.is_path_ignored(relative).unwrap_or(false)
    }
}
