//! Unpacks a package's source afresh, and keeps it at three points of being patched.

use super::working_source::WorkingSource;
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::process::Env;
use crate::process::log_file::LogFile;
use crate::recipe::{Package, Step, Tree};
use crate::source::patch::Patcher;
use crate::source::{FetchRequest, Fetcher, place};
use anyhow::Result;
use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// Copies of a source that no build has run in. They are removed when this is dropped.
pub struct CleanCopies {
    /// Has the patches that come before the local one.
    pub before_local: PathBuf,
    /// Has the local patch too.
    pub with_local: PathBuf,
    /// Has the later patches too.
    pub with_all: PathBuf,
    _scratch: TempDir,
}

impl CleanCopies {
    pub fn create(tree: &Tree, source: &WorkingSource, fetcher: &Fetcher) -> Result<Self> {
        let package = source.package;
        let scratch = TempDir::with_prefix_in(".patching-", &tree.settings.work_dir)?;
        let log = LogFile::create(&scratch.path().join("log"))?;

        let base_dir = scratch.path().join("base");
        unpack(tree, package, fetcher, &base_dir, &log)?;
        let before_local = base_dir.join(source.root.strip_prefix(package.vars.base_dir())?);

        let patches = PatchSeries::of(tree, package)?;
        let patcher = LenientPatcher {
            source,
            env: tree.base_env(),
            log,
        };
        patcher.apply_all(&patches.earlier, &before_local);

        let with_local = scratch.path().join("local");
        copy_as_hard_links(&before_local, &with_local)?;
        if patches.local.exists() && !patcher.try_apply(&patches.local, &with_local) {
            log::warn!("{}: the new patch holds only your edits", package.name);
        }

        let with_all = scratch.path().join("all");
        copy_as_hard_links(&with_local, &with_all)?;
        patcher.apply_all(&patches.later, &with_all);

        Ok(Self {
            before_local,
            with_local,
            with_all,
            _scratch: scratch,
        })
    }

    /// The files that the local patch changes, adds or removes.
    pub fn files_of_local_patch(&self) -> Result<BTreeSet<PathBuf>> {
        let mut files = BTreeSet::new();
        files.extend(unshared_files(&self.before_local, &self.with_local)?);
        files.extend(unshared_files(&self.with_local, &self.before_local)?);
        Ok(files)
    }
}

fn unpack(
    tree: &Tree,
    package: &Package,
    fetcher: &Fetcher,
    base_dir: &Path,
    log: &LogFile,
) -> Result<()> {
    let vars = &package.vars;
    let request = FetchRequest {
        package,
        vars,
        log,
        progress: &|_, _| {},
    };

    fs::mkdirs(base_dir)?;
    for source in tree.sources(package, vars)? {
        fetcher.fetch(request, &source)?;
        place::place(fetcher, package, vars, &source, base_dir)?;
    }
    Ok(())
}

/// `patch` replaces a file and never writes into it, so hard links make a safe copy.
fn copy_as_hard_links(from: &Path, to: &Path) -> Result<()> {
    fs::mkdirs(to)?;
    fs::walk_metadata(from, |path, meta| {
        let copy = to.join(path);
        if meta.is_dir() {
            std::fs::create_dir(&copy).at("create", &copy)?;
        } else {
            std::fs::hard_link(from.join(path), &copy).at("create", &copy)?;
        }
        Ok(Descent::Enter)
    })
}

/// The files of `dir` that are not hard links to their namesakes in `other_dir`.
fn unshared_files(dir: &Path, other_dir: &Path) -> Result<Vec<PathBuf>> {
    let inode = |path: PathBuf| fs::lstat(&path).map(|meta| meta.ino());
    fs::find(dir, |file, file_type| {
        file_type.is_file() && inode(dir.join(file)) != inode(other_dir.join(file))
    })
}

/// A package's patches, divided at the local one.
struct PatchSeries {
    earlier: Vec<PathBuf>,
    /// It need not exist.
    local: PathBuf,
    /// This host's own patch, and those of `PATCHES_EXTRA`.
    later: Vec<PathBuf>,
}

impl PatchSeries {
    fn of(tree: &Tree, package: &Package) -> Result<Self> {
        let vars = &package.vars;
        let local = tree.local_patch(package);

        let mut others = tree.patches(package, vars, Step::ConfigurePatchPre)?;
        others.extend(tree.patches(package, vars, Step::ConfigurePatch)?);
        others.retain(|patch| *patch != local);

        let host_suffix = format!(".local@{}.patch", tree.settings.host_name);
        let host_patch = fs::file_name(&local).replace(".local.patch", &host_suffix);
        let extra = tree.extra_patches(vars);
        let is_later =
            |patch: &PathBuf| fs::file_name(patch) == host_patch || extra.contains(patch);
        let (later, earlier) = others.into_iter().partition(is_later);

        Ok(Self {
            earlier,
            local,
            later,
        })
    }
}

/// Only warns of a patch that does not apply. Such a patch did not apply in the build either, or
/// changes only what the build generates.
struct LenientPatcher<'a> {
    source: &'a WorkingSource<'a>,
    env: Env,
    log: LogFile,
}

impl LenientPatcher<'_> {
    fn apply_all(&self, patches: &[PathBuf], dir: &Path) {
        for patch in patches {
            self.try_apply(patch, dir);
        }
    }

    /// Returns whether the patch applied.
    fn try_apply(&self, patch: &Path, dir: &Path) -> bool {
        let patcher = Patcher {
            sandbox: None,
            folder: dir,
            strip: self.source.strip,
            strict: false,
            env: &self.env,
            log: &self.log,
        };

        // The build has warned of any doubts already.
        let result = patcher.apply(patch);
        if let Err(error) = &result {
            log::warn!("{}: {error:#}", self.source.package.name);
        }
        result.is_ok()
    }
}
