//! `--update`: fetches the packages' git branches before a build, and tells after any other build
//! what it would have built.

use crate::plan::{Demand, Selection};
use crate::process::log_file::LogFile;
use crate::recipe::source::Location;
use crate::recipe::{Package, PackageId, Tree};
use crate::source::http::NetworkMode;
use crate::source::{FetchRequest, Fetcher, cached_commit};
use crate::state::{Branch, Fingerprinter, PendingUpdate};
use crate::{fs, stop, text};
use anyhow::{Context, Result};
use indexmap::IndexSet;

/// Finds out where the git branches of the selected packages stand.
pub struct BranchUpdater<'a> {
    tree: &'a Tree,
    fingerprinter: &'a Fingerprinter<'a>,
    fetcher: Fetcher<'a>,
}

impl<'a> BranchUpdater<'a> {
    pub fn new(
        tree: &'a Tree,
        fingerprinter: &'a Fingerprinter<'a>,
        network: NetworkMode,
    ) -> Result<Self> {
        Ok(Self {
            tree,
            fingerprinter,
            fetcher: Fetcher::new(tree, network)?,
        })
    }

    /// Fetches each branch. Returns an error for each that could not be fetched.
    pub fn fetch(&self, selection: &Selection) -> Result<Vec<anyhow::Error>> {
        let branches = self.branches(selection)?;
        if branches.is_empty() {
            return Ok(Vec::new());
        }
        fs::mkdirs(&self.tree.settings.work_dir)?;
        let log = LogFile::create(&self.tree.settings.store.downloads_log())?;

        // Note all unknown commits before any fetch, since packages may share a clone.
        for (id, branch) in &branches {
            self.adopt_unknown_commit(*id, branch)?;
        }

        let mut failures = Vec::new();
        for (id, branch) in &branches {
            match self.fetch_branch(&self.tree[*id], branch, &log) {
                Ok(()) => self.note_cached_commit(*id, branch),
                Err(error) => failures.push(error),
            }
            stop::checkpoint()?;
        }
        Ok(failures)
    }

    /// Takes the commits from the download cache, without fetching or changing anything.
    pub fn look_at_cache(&self, selection: &Selection) -> Result<()> {
        for (id, branch) in self.branches(selection)? {
            if self.fingerprinter.knows_commit(id, &branch)? {
                self.note_cached_commit(id, &branch);
            }
        }
        Ok(())
    }

    fn branches(&self, selection: &Selection) -> Result<Vec<(PackageId, Branch)>> {
        let mut branches = Vec::new();
        for (&id, demand) in &selection.demands {
            if *demand == Demand::AsNeeded && !self.tree[id].disabled {
                for branch in self.fingerprinter.branches(id)? {
                    branches.push((id, branch));
                }
            }
        }
        Ok(branches)
    }

    /// Stores the built commit of a package that has none on record, as after the first release or
    /// midipix_build. It comes from the package's checkout, or else from the download cache, which
    /// another prefix may have updated since.
    fn adopt_unknown_commit(&self, id: PackageId, branch: &Branch) -> Result<()> {
        let package = &self.tree[id];
        let source = &branch.source;
        if let Location::Git { reference, .. } = &source.location
            && !self.fingerprinter.knows_commit(id, branch)?
        {
            let checkout = package.vars.base_dir().join(&source.name);
            let checked_out = cached_commit(&checkout, reference.as_deref());
            if let Some(commit) = checked_out.or_else(|| self.fetcher.commit(package, source)) {
                self.fingerprinter.save_commit(id, branch, &commit)?;
            }
        }
        Ok(())
    }

    fn fetch_branch(&self, package: &Package, branch: &Branch, log: &LogFile) -> Result<()> {
        let request = FetchRequest {
            package,
            vars: &package.vars,
            log,
            progress: &|_, _| {},
        };
        let fetched = self.fetcher.fetch(request, &branch.source);
        fetched.with_context(|| format!("{}: cannot update", package.name))?;
        Ok(())
    }

    fn note_cached_commit(&self, id: PackageId, branch: &Branch) {
        if let Some(commit) = self.fetcher.commit(&self.tree[id], &branch.source) {
            let surroundings = &self.fingerprinter.surroundings;
            surroundings.note_fetched(id, branch.label.clone(), &commit);
        }
    }
}

/// One line for all that `--update` would build again. `None` if that is nothing.
pub fn notice(pending: &[PendingUpdate]) -> Option<String> {
    let changes = pending.iter().flat_map(|update| &update.changes);
    let causes: IndexSet<&str> = changes.map(|change| change.what.as_str()).collect();
    if causes.is_empty() {
        return None;
    }

    let causes: Vec<&str> = causes.into_iter().collect();
    let causes = text::first_few(&causes, "; ");
    let packages = text::count(pending.len(), "package");
    Some(format!(
        "{causes}: `build --update` would rebuild {packages}"
    ))
}
