//! Works out the digests that the first release would have, to find its entries in a cache.

use super::fingerprinter::Fingerprinter;
use super::output_digests::{build_dependencies, combine};
use crate::fingerprint::{BothEditions, Edition, gather};
use crate::graph;
use crate::recipe::PackageId;
use crate::store::Stored;
use crate::sync::lock;
use anyhow::Result;
use std::collections::HashMap;
use std::sync::Mutex;

type OutputsByPackage = HashMap<PackageId, String>;

/// The first release's digests of outputs. Ask only about packages that are finished in this run.
#[derive(Default)]
pub struct FirstEditionDigests {
    outputs: Mutex<OutputsByPackage>,
}

impl FirstEditionDigests {
    /// The first release's fingerprint. `None` if the package has an input which that fingerprint
    /// does not cover.
    pub fn fingerprint(&self, source: &Fingerprinter, id: PackageId) -> Result<Option<String>> {
        for dependency in build_dependencies(source.tree, id) {
            self.output(source, dependency)?;
        }
        covering_fingerprint(source, id, &lock(&self.outputs))
    }

    /// The digest of what the package and all that it needs have installed.
    pub fn output(&self, source: &Fingerprinter, id: PackageId) -> Result<String> {
        let mut known = lock(&self.outputs);
        if let Some(digest) = known.get(&id) {
            return Ok(digest.clone());
        }

        let walk = graph::depth_first([id], |package| {
            build_dependencies(source.tree, package).filter(|other| !known.contains_key(other))
        });
        for package in walk.post_order {
            let own = own_output(source, package, &known)?;
            let digest = combine(source.tree, package, &own, &known);
            known.insert(package, digest);
        }
        Ok(known[&id].clone())
    }
}

/// The package's output as the first release computed it. For a package that stages nothing, that
/// was its fingerprint.
fn own_output(source: &Fingerprinter, id: PackageId, known: &OutputsByPackage) -> Result<String> {
    let Stored::Present(header) = Stored::classify(source.prefix.header(&source.tree[id].name))?
    else {
        return Ok(String::new());
    };

    if let Some(summary) = source.summary(id)?
        && header.output == summary.stageless_output()
        && summary.fingerprint == source.inputs(id)?.fingerprint()
        && let Some(fingerprint) = covering_fingerprint(source, id, known)?
    {
        return Ok(fingerprint);
    }
    Ok(header.output.clone())
}

/// As [`FirstEditionDigests::fingerprint`]. `known` must have the outputs of the package's
/// dependencies.
fn covering_fingerprint(
    source: &Fingerprinter,
    id: PackageId,
    known: &OutputsByPackage,
) -> Result<Option<String>> {
    // A disabled dependency or a kept variable may have affected the old entry, even if it is
    // absent today.
    let has_disabled_dependency = !source.disabled_dependencies(&source.tree[id]).is_empty();
    if has_disabled_dependency || gather::may_keep_inputs(source.tree) {
        return Ok(None);
    }

    let today = BothEditions {
        first: source.gather(id, Edition::First, &|other| Ok(known[&other].clone()))?,
        current: source.inputs(id)?,
    };
    Ok(today.see_the_same().then(|| today.first.fingerprint()))
}
