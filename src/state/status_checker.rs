//! Compares each package's recipe with what the prefix was built from.

use super::stamps::{START, StepStamps};
use super::{ExistingDirs, Status, StatusSource};
use crate::digest::Fields;
use crate::fingerprint::inputs::Inputs;
use crate::fingerprint::{Change, DigestCache, gather};
use crate::fs;
use crate::prefix::Prefix;
use crate::prefix::record::{BuiltWith, RecordHeader, SourceOrigin};
use crate::recipe::package::DependencyKind;
use crate::recipe::relation::RelationKind;
use crate::recipe::source::{Checksum, Location};
use crate::recipe::{PackageId, Step, StepSet, Tree, Var, Vars};
use crate::store::Damaged;
use crate::sync::lock;
use crate::urls::redact;
use anyhow::{Context, Result};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;

pub struct StatusChecker<'a> {
    tree: &'a Tree,
    prefix: &'a Prefix,
    pub digests: DigestCache,
    defaults: gather::Defaults,
    outputs: Mutex<HashMap<PackageId, String>>,
}

/// `None` for a damaged file, which a build can replace.
fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error| {
        if error.is::<Damaged>() {
            Ok(None)
        } else {
            Err(error)
        }
    })
}

impl<'a> StatusChecker<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        let digests = DigestCache::open(&tree.settings.store);
        Self {
            tree,
            prefix,
            digests,
            defaults: gather::Defaults::of(tree),
            outputs: Mutex::default(),
        }
    }

    pub fn stamps(&self, id: PackageId) -> StepStamps<'a> {
        StepStamps {
            work_dir: &self.tree.settings.work_dir,
            package: &self.tree[id].name,
        }
    }

    fn inputs_path(&self, id: PackageId) -> PathBuf {
        self.tree.settings.store.inputs(&self.tree[id].name)
    }

    /// To be called between planning and building: outputs are remembered on the promise that they are final.
    pub fn forget_outputs(&self) {
        lock(&self.outputs).clear();
    }

    fn used_by(&self, id: PackageId) -> impl Iterator<Item = PackageId> {
        let needs = self.tree[id]
            .needs
            .iter()
            .filter(|(other, need)| *need != DependencyKind::Test && !self.tree[*other].disabled);
        needs.map(|(other, _)| *other)
    }

    /// The digest of what a package and all that it needs have installed. A static library reaches a program
    /// through packages whose own output does not change, so the indirect ones count.
    pub fn output(&self, id: PackageId) -> Result<String> {
        // Read before the lock is taken, so that other threads go on meanwhile.
        let _ = self.prefix.header(&self.tree[id].name);
        let mut outputs = lock(&self.outputs);
        let mut open = vec![id];
        while let Some(&next) = open.last() {
            let before = open.len();
            if !outputs.contains_key(&next) {
                open.extend(
                    self.used_by(next)
                        .filter(|other| !outputs.contains_key(other)),
                );
            }
            if open.len() == before && open.pop().is_some() && !outputs.contains_key(&next) {
                let header = unless_damaged(self.prefix.header(&self.tree[next].name))?.flatten();
                let mut below: Vec<&String> =
                    self.used_by(next).map(|other| &outputs[&other]).collect();
                below.sort_unstable();
                let mut fields = Fields::default();
                fields.add(header.as_ref().map_or("", |header| &header.output));
                let digest = below
                    .into_iter()
                    .fold(&mut fields, |fields, output| fields.add(output))
                    .finish();
                outputs.insert(next, digest);
            }
        }
        Ok(outputs[&id].clone())
    }

    pub fn inputs(&self, id: PackageId) -> Result<Inputs<'_>> {
        let package = &self.tree[id];
        let mut inputs = gather::of_recipe(self.tree, package, &self.digests, &self.defaults)
            .with_context(|| format!("{}: {}", package.file, package.name))?;
        for other in self.used_by(id) {
            inputs.add_digest(
                Step::ConfigureClean,
                format!("dependency {}", self.tree[other].name),
                &self.output(other)?,
            );
        }
        if let Some(owner) = package
            .related(RelationKind::Module)
            .and_then(|name| self.tree.packages.get(name))
        {
            let recipe = gather::of_recipe(self.tree, owner, &self.digests, &self.defaults)?;
            let shared = recipe.over(Inputs::default(), StepSet::through(Step::Build));
            inputs.add_digest(
                Step::ConfigureClean,
                format!("shared build of {}", owner.name),
                &shared.fingerprint(),
            );
        }
        Ok(inputs)
    }

    /// Notes that `steps` are about to run with `inputs`. Returns the fingerprint of what then holds.
    pub fn record(&self, id: PackageId, inputs: &Inputs, steps: StepSet) -> Result<String> {
        let path = self.inputs_path(id);
        let old = if steps == StepSet::ALL {
            None
        } else {
            unless_damaged(Inputs::load(&path))?.flatten()
        };
        let merged = old.map(|old| inputs.over(old, steps));
        let inputs = merged.as_ref().unwrap_or(inputs);
        inputs.save(&path)?;
        Ok(inputs.fingerprint())
    }

    /// Takes a package out of the prefix. Its staged files stay, for the next `install`. Returns the warnings.
    pub fn uninstall(
        &self,
        name: &str,
        removed: &mut dyn FnMut(&std::path::Path),
    ) -> Result<Vec<String>> {
        StepStamps {
            work_dir: &self.tree.settings.work_dir,
            package: name,
        }
        .clear(StepSet::starting_at(Step::Install))?;
        self.prefix.remove(name, removed)
    }

    /// Writes the records of a package that was finished without any, as midipix_build leaves them.
    pub fn adopt(&self, id: PackageId) -> Result<()> {
        let fingerprint = match Inputs::stored_fingerprint(&self.inputs_path(id))? {
            Some(fingerprint) => fingerprint,
            None => self.record(id, &self.inputs(id)?, StepSet::ALL)?,
        };
        if self.prefix.has(&self.tree[id].name) {
            return Ok(());
        }
        self.prefix.adopt(crate::prefix::StagedPackage::scan(
            self.header(id, &self.tree[id].vars, &fingerprint, true)?,
            false,
        )?)
    }

    /// Each after its dependencies.
    pub fn unrecorded(&self) -> Vec<PackageId> {
        let is_unrecorded =
            |id: &PackageId| self.stamps(*id).finished() && !self.prefix.has(&self.tree[*id].name);
        self.tree
            .with_dependencies(self.tree.ids())
            .into_iter()
            .filter(is_unrecorded)
            .collect()
    }

    /// The record's first line, for a package that is about to be merged.
    pub fn header(
        &self,
        id: PackageId,
        vars: &Vars,
        fingerprint: &str,
        manual: bool,
    ) -> Result<RecordHeader> {
        let (tree, package) = (self.tree, &self.tree[id]);
        let mut built_with = Vec::new();
        for &(other, need) in package
            .needs
            .iter()
            .filter(|(other, _)| !tree[*other].disabled)
        {
            let installed = unless_damaged(self.prefix.header(&tree[other].name))?.flatten();
            built_with.push(BuiltWith {
                name: tree[other].name.clone(),
                version: installed.map(|it| it.version.clone()).unwrap_or_default(),
                need,
            });
        }
        let origin = |source: crate::recipe::source::Source| {
            let url = match &source.location {
                Location::Remote(urls) => urls.first()?,
                Location::Git { url, .. } | Location::Other { url, .. } => url,
                Location::Local(_) => return None,
            };
            let sha256 = if let Checksum::Sha256(digest) = &source.checksum {
                Some(digest.clone())
            } else {
                None
            };
            Some(SourceOrigin {
                url: redact(url).replace("***@", ""),
                sha256,
            })
        };
        let folder = fs::file_name(vars.base_dir());
        let listed = if tree.is_literal(package) {
            folder.split('-').next().unwrap_or_default()
        } else {
            &package.name
        };
        let prefix = PathBuf::from(vars.get(Var::PREFIX));
        Ok(RecordHeader {
            name: package.name.clone(),
            version: vars.get(Var::VERSION).into(),
            description: vars.get(Var::DESCRIPTION).into(),
            license: vars.get(Var::LICENSE).into(),
            build_type: vars.build_type(),
            fingerprint: fingerprint.into(),
            // A package that stages nothing can only be told from its last build by what went in.
            output: fingerprint.into(),
            manual,
            built_with,
            sources: tree
                .sources(package, vars)
                .unwrap_or_default()
                .into_iter()
                .filter_map(origin)
                .collect(),
            triggers: vars
                .get(Var::TRIGGERS)
                .lines()
                .map(str::trim)
                .filter(|line| !line.is_empty())
                .map(String::from)
                .collect(),
            listed_as: (!vars.flag(Var::PKGLIST_DISABLE)).then(|| listed.into()),
            stages: vec![
                (vars.path(Var::DESTDIR), prefix.clone()),
                (vars.path(Var::DESTDIR_HOST), tree.settings.prefix.clone()),
            ],
            prefix,
            samples: vars.words(Var::SAMPLES).map(String::from).collect(),
            links_usr: package.extras.stages_under_usr,
            files: 0,
            size: 0,
        })
    }

    fn current_status(&self, id: PackageId) -> Result<Status> {
        let stamps = self.stamps(id);
        let finished = stamps.finished();
        let mut status = Status {
            started: finished || stamps.has(START),
            ..Status::default()
        };
        status.done = match (finished, status.started) {
            (true, _) => StepSet::ALL,
            (false, true) => stamps.done(),
            (false, false) => return Ok(status),
        };
        let now = self.inputs(id)?;
        status.has_patches = now.has_patches();
        let damaged = |step, what: &str| Change {
            step,
            what: format!("its record of {what} is damaged"),
        };
        let fingerprint = now.fingerprint();
        let header = finished
            .then(|| unless_damaged(self.prefix.header(&self.tree[id].name)))
            .transpose()?;
        // The usual case needs only the one file.
        if header
            .iter()
            .flatten()
            .flatten()
            .any(|header| header.fingerprint == fingerprint)
        {
            return Ok(status);
        }
        match unless_damaged(Inputs::load(&self.inputs_path(id)))? {
            Some(Some(old)) => {
                status.changes = now.changes_since(&old);
                status.has_patches |= old.has_patches();
            }
            Some(None) => status.unrecorded = finished,
            None => status.changes.push(damaged(Step::FetchExtract, "inputs")),
        }
        match header {
            Some(None) => status
                .changes
                .push(damaged(Step::Install, "installed files")),
            Some(Some(None)) => status.unrecorded = true,
            _ => {}
        }
        Ok(status)
    }
}

impl StatusSource for StatusChecker<'_> {
    fn status(&self, id: PackageId) -> Result<Status> {
        self.current_status(id)
    }

    fn existing_dirs(&self, id: PackageId) -> ExistingDirs {
        let package = &self.tree[id];
        let has_source = self
            .tree
            .sources(package, &package.vars)
            .is_ok_and(|sources| !sources.is_empty());
        let build = package.vars.path(Var::BUILD_DIR).is_dir()
            && (!has_source || fs::has_entries(&package.vars.source_dir()));
        ExistingDirs {
            build,
            stage: package.vars.path(Var::DESTDIR).is_dir(),
        }
    }
}
