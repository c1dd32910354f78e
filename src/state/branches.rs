//! Keeps the commits that a package's git branches and tags stood at when it was built.

use super::fingerprinter::Fingerprinter;
use crate::fingerprint::{InputKind, InputLabel};
use crate::recipe::source::{Checksum, Location, Placement, Source, is_commit_id};
use crate::recipe::{GitSpec, PackageId, Step};
use crate::urls;
use anyhow::Result;
use std::collections::BTreeMap;

/// A git source that names no commit, and so can move.
pub struct Branch {
    pub source: Source,
    pub label: InputLabel,
}

impl Branch {
    /// `None` for any other kind of source.
    pub fn of(source: &Source) -> Option<Self> {
        let Location::Git { url, reference } = &source.location else {
            return None;
        };
        if reference.as_deref().is_some_and(is_commit_id) {
            return None;
        }

        let mut spec = format!("{}={}", source.name, urls::without_credentials(url));
        if let Some(reference) = reference {
            spec = format!("{spec}@{reference}");
        }
        Some(Self {
            source: source.clone(),
            label: InputLabel::new(InputKind::Commit, &spec),
        })
    }

    pub fn from_label(label: &InputLabel) -> Self {
        let spec = GitSpec::parse(label.name());
        let source = Source {
            name: spec.subdir.into(),
            location: Location::Git {
                url: spec.url.into(),
                reference: spec.reference.map(String::from),
            },
            checksum: Checksum::Waived,
            placement: Placement::Into(spec.subdir.into()),
        };
        Self {
            source,
            label: label.clone(),
        }
    }
}

impl Fingerprinter<'_> {
    /// The branches of the package's recipe, and the branches that its hooks fetched in its last
    /// build. A package that has never been started has none.
    pub fn branches(&self, id: PackageId) -> Result<Vec<Branch>> {
        let package = &self.tree[id];
        let Some(summary) = self.summary(id)? else {
            return Ok(Vec::new());
        };

        let mut sources = Vec::new();
        if package.steps.contains(Step::FetchDownload) {
            sources = self
                .tree
                .sources(package, &package.vars)
                .unwrap_or_default();
        }
        let mut branches: Vec<Branch> = sources.iter().filter_map(Branch::of).collect();

        for label in summary.surroundings.labels() {
            if label.kind() == InputKind::Commit {
                let stored = Branch::from_label(label);
                if sources
                    .iter()
                    .all(|source| source.name != stored.source.name)
                {
                    branches.push(stored);
                }
            }
        }
        Ok(branches)
    }

    /// The commits that the package's last build has noted, by the names of their labels.
    pub fn stored_commits(&self, id: PackageId) -> Result<BTreeMap<String, String>> {
        let summary = self.summary(id)?.unwrap_or_default();

        let mut commits = BTreeMap::new();
        for label in summary.surroundings.labels() {
            if label.kind() == InputKind::Commit
                && let Some(commit) = summary.surroundings.value(label)
            {
                commits.insert(label.name().into(), commit.into());
            }
        }
        Ok(commits)
    }

    pub fn knows_commit(&self, id: PackageId, branch: &Branch) -> Result<bool> {
        let summary = self.summary(id)?;
        Ok(summary.is_some_and(|summary| summary.surroundings.has(&branch.label)))
    }

    /// Stores that the package is built from this commit of the branch.
    pub fn save_commit(&self, id: PackageId, branch: &Branch, commit: &str) -> Result<()> {
        self.amend_surroundings(id, |stored| {
            stored.remove(&branch.label);
            stored.add_text(Step::FetchExtract, branch.label.clone(), commit);
        })
    }
}
