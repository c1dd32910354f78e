//! Gets a package's place in the binary cache, for which its git branches must be fetched first.

use crate::cache::{Cache, CacheEntry, Commits, EntryRequest, Outlook};
use crate::fingerprint::{InputKind, InputLabel};
use crate::plan::Work;
use crate::process::log_file::LogFile;
use crate::recipe::source::stays_inside;
use crate::recipe::{PackageId, Step};
use crate::run::context::JobContext;
use crate::state::Branch;
use crate::{steps, stop};
use anyhow::Result;
use std::path::Path;

/// A package that is about to be built or restored.
#[derive(Clone, Copy)]
pub struct CacheQuery<'a> {
    pub context: &'a JobContext<'a>,
    pub cache: &'a Cache,
    pub id: PackageId,
    pub log: &'a LogFile,
}

impl<'a> CacheQuery<'a> {
    /// The commits of the recipe's own branches that `work` would build. `None` if any is unknown.
    pub fn commits(&self, work: &Work) -> Result<Option<Commits>> {
        let stored = self.stored_commits()?;

        let mut commits = Commits::new();
        for branch in self.branches_of_recipe() {
            let name = branch.label.name();
            let commit = if work.steps.contains(Step::FetchDownload) {
                self.fetch(&branch)?
            } else {
                stored.get(name).cloned()
            };

            let Some(commit) = commit else {
                return Ok(None);
            };
            commits.insert(name.into(), commit);
        }
        Ok(Some(commits))
    }

    pub fn entry(&self, commits: &Commits, outlook: Outlook) -> Result<CacheEntry<'a>> {
        let tree = self.context.shared.tree;
        let rules = self.context.cache_rules();
        self.cache.entry(&EntryRequest {
            installation: self.context.installation(),
            id: self.id,
            env: &tree.package_env(&tree[self.id], self.context.base_env),
            commits,
            lenders: &rules.lenders(self.id),
            is_isolated: rules.is_isolated(self.id),
            outlook,
        })
    }

    /// The commits that the package's last build has noted.
    pub fn stored_commits(&self) -> Result<Commits> {
        let fingerprinter = &self.context.shared.checker.fingerprinter;
        fingerprinter.stored_commits(self.id)
    }

    /// Stores `commits` as the commits that the package is built from.
    pub fn save_commits(&self, commits: &Commits) -> Result<()> {
        let fingerprinter = &self.context.shared.checker.fingerprinter;
        for (name, commit) in commits {
            fingerprinter.save_commit(self.id, &branch_called(name), commit)?;
        }
        Ok(())
    }

    /// The first of an entry's branches that is not at its commit today.
    pub fn moved_branch(&self, commits: &Commits) -> Result<Option<String>> {
        for (name, commit) in commits {
            let branch = branch_called(name);
            let is_harmless = stays_inside(Path::new(&branch.source.name));
            if !is_harmless || self.fetch(&branch)?.as_ref() != Some(commit) {
                return Ok(Some(name.clone()));
            }
        }
        Ok(None)
    }

    fn branches_of_recipe(&self) -> Vec<Branch> {
        let tree = self.context.shared.tree;
        let package = &tree[self.id];
        if !package.steps.contains(Step::FetchDownload) {
            return Vec::new();
        }

        let sources = tree.sources(package, &package.vars).unwrap_or_default();
        sources.iter().filter_map(Branch::of).collect()
    }

    /// Fetches a branch, and returns its commit. The fetcher remembers the result for the build,
    /// even a failure.
    fn fetch(&self, branch: &Branch) -> Result<Option<String>> {
        let shared = &self.context.shared;
        let package = &shared.tree[self.id];

        let fetched = steps::download(shared, package, &package.vars, &branch.source, self.log);
        stop::checkpoint()?;
        if fetched.is_err() {
            return Ok(None);
        }
        Ok(shared.fetcher.commit(package, &branch.source))
    }
}

fn branch_called(name: &str) -> Branch {
    Branch::from_label(&InputLabel::new(InputKind::Commit, name))
}
