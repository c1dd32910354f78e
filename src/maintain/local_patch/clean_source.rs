//! Unpacks a package's source afresh, and makes patched copies of it.

use super::working_source::WorkingSource;
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::recipe::source::Source;
use crate::source::patch::PartialPatching;
use crate::source::{FetchRequest, Fetcher, open_repository, place};
use crate::state::{Branch, Fingerprinter};
use anyhow::{Context, Result};
use git2::ResetType;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// A source that no build has run in. It and its copies are removed when this is dropped.
pub struct CleanSource<'a> {
    source: &'a WorkingSource<'a>,
    /// The source without any patch.
    pub pristine: PathBuf,
    scratch: TempDir,
}

impl<'a> CleanSource<'a> {
    pub fn unpack(
        source: &'a WorkingSource<'a>,
        fetcher: &Fetcher,
        fingerprinter: &Fingerprinter,
    ) -> Result<Self> {
        let (tree, package) = (source.tree, source.package);
        let vars = &package.vars;
        let scratch = TempDir::with_prefix_in(".patching-", &tree.settings.work_dir)?;
        let base_dir = scratch.path().join("base");
        let request = FetchRequest {
            package,
            vars,
            log: &source.log,
            progress: &|_, _| {},
        };
        let built_commits = fingerprinter.stored_commits(tree.find(&package.name)?)?;

        fs::mkdirs(&base_dir)?;
        for part in tree.sources(package, vars)? {
            fetcher.fetch(request, &part)?;
            place::place(fetcher, package, vars, &part, &base_dir)?;

            if let Some(branch) = Branch::of(&part) {
                let noted = built_commits.get(branch.label.name()).cloned();
                let built = noted.or_else(|| place::placed_commit(&part, vars, vars.base_dir()));
                if let Some(commit) = built {
                    go_back_to_commit(source, &part, &base_dir, &commit)?;
                }
            }
        }

        Ok(Self {
            source,
            pristine: base_dir.join(source.root.strip_prefix(vars.base_dir())?),
            scratch,
        })
    }

    /// A new copy of the directory `from`.
    pub fn copy(&self, from: &Path) -> Result<PathBuf> {
        let copy = TempDir::new_in(self.scratch.path())?.keep();
        copy_as_hard_links(from, &copy)?;
        Ok(copy)
    }

    /// A new copy with the patches applied. Hunks that do not fit are skipped: they failed in the
    /// build too, or they change generated files.
    pub fn with_patches(&self, patches: &[PathBuf]) -> Result<PathBuf> {
        let copy = self.copy(&self.pristine)?;
        let patcher = self.source.patcher(&copy);
        for patch in patches.iter().filter(|patch| patch.exists()) {
            for section in patcher.sections(patch)?.sections {
                patcher.apply_what_fits(&section, PartialPatching::Forward)?;
            }
        }
        Ok(copy)
    }
}

/// Checks out the commit that the working source was made from. Another prefix may have fetched a
/// newer one into the download cache since.
fn go_back_to_commit(
    source: &WorkingSource,
    part: &Source,
    base_dir: &Path,
    commit: &str,
) -> Result<()> {
    let vars = &source.package.vars;
    if place::placed_commit(part, vars, base_dir).is_none_or(|placed| placed == commit) {
        return Ok(());
    }

    let checkout_below =
        |base| place::directories(std::slice::from_ref(part), vars, base).remove(0);
    let repository = open_repository(&checkout_below(base_dir))?;
    let built_objects = checkout_below(vars.base_dir()).join(".git/objects");
    let reset = || {
        if built_objects.is_dir() {
            repository
                .odb()?
                .add_disk_alternate(&built_objects.to_string_lossy())?;
        }
        let built = repository.find_object(commit.parse()?, None)?;
        repository.reset(&built, ResetType::Hard, None)
    };
    reset().with_context(|| {
        format!(
            "cannot check out {commit}, which {} was built from",
            part.name
        )
    })
}

/// Copies a directory as hard links. That is safe, since `patch` replaces a file and never writes
/// into it.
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
