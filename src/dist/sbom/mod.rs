//! A CycloneDX 1.5 bill of materials for a prefix.
//!
//! `sources` describes where each package came from, `licenses` its licence, and [`bundled`] the
//! crates and modules in its programs. `security` has the parts that vulnerability scanners read.

pub mod bundled;
mod licenses;
mod security;
mod sources;

use super::compiler::CLibrary;
use super::provenance::{self, Provenance};
use super::timestamp::timestamp;
use crate::named::Named;
use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::recipe::{Tree, Var};
use crate::state::StatusChecker;
use crate::{text, time};
use anyhow::Result;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

const ESCAPED_IN_PURL: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

pub fn of_prefix(tree: &Tree, prefix: &Prefix) -> Result<Value> {
    let headers = prefix.headers()?;
    let mut components = Vec::new();
    let mut dependencies = Vec::new();
    let mut all_bundled = BTreeSet::new();

    for header in headers.values() {
        // A recipe may need one package in several ways, and the format allows it only once.
        let mut needed: BTreeSet<&String> = header
            .built_with
            .iter()
            .map(|dependency| &dependency.name)
            .filter(|name| headers.contains_key(*name))
            .collect();
        let bundled_urls = bundled::read(&header.prefix, &header.name)?;
        needed.extend(&bundled_urls);

        components.push(component(header));
        dependencies.push(json!({ "ref": header.name, "dependsOn": needed }));
        all_bundled.extend(bundled_urls);
    }
    components.extend(all_bundled.iter().map(|url| bundled::component(url)));

    let mut bill = json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": metadata(tree),
        "components": components,
        "dependencies": dependencies,
    });
    add_from_recipes(&mut bill, tree, prefix)?;

    for (library, users) in provenance::c_libraries(tree, prefix, headers.values().map(|it| &**it))?
    {
        add_c_library(&mut bill, &library, &users);
    }
    Ok(bill)
}

/// Adds what the records do not hold: CPE names, patches, and the digests of local archives.
fn add_from_recipes(bill: &mut Value, tree: &Tree, prefix: &Prefix) -> Result<()> {
    let checker = StatusChecker::new(tree, prefix);
    let mut resolved: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    let mut unknown = Vec::new();

    for component in entries_of(bill, "components") {
        let name = component["bom-ref"].as_str().unwrap_or_default();
        let Some(package) = tree.packages.get(name) else {
            continue;
        };

        let product = package.vars.get(Var::CPE);
        if !product.is_empty() {
            let cpe = security::cpe(product, component["version"].as_str().unwrap_or_default());
            let malformed = || package.error(format!("CPE: `{product}` is not vendor:product"));
            component["cpe"] = json!(cpe.ok_or_else(malformed)?);
        }

        let Some(provenance) = Provenance::of(tree, &checker, &package.name)? else {
            unknown.push(&package.name);
            continue;
        };
        for source in &provenance.sources {
            let reference = sources::local_reference(source, &tree.root)?;
            entries_of(component, "externalReferences").extend(reference);
        }
        for patch in &provenance.patches {
            let entry = security::patch(patch, &sources::local_uri(patch, &tree.root));
            entries_of(&mut component["pedigree"], "patches").push(entry);
            for fault in security::resolved_faults(patch) {
                resolved.entry(fault).or_default().insert(&package.name);
            }
        }
    }

    for (fault, packages) in resolved {
        let entry = security::resolved_vulnerability(&fault, &packages);
        entries_of(bill, "vulnerabilities").push(entry);
    }
    if !unknown.is_empty() {
        let (names, cause) = (text::some_of(unknown), provenance::UNKNOWN);
        log::warn!("{names}: the bill has no patches or local archives, since {cause}");
    }
    Ok(())
}

fn add_c_library(bill: &mut Value, library: &CLibrary, users: &[&str]) {
    let CLibrary { name, version, cpe } = library;
    let reference = format!("c-library:{name}@{version}");

    let mut component = json!({
        "type": "library",
        "bom-ref": reference,
        "name": name,
        "description": "The C library that comes with the compiler",
        "purl": package_url(name, version),
        "cpe": security::cpe(cpe, version),
    });
    if !version.is_empty() {
        component["version"] = json!(version);
    }
    entries_of(bill, "components").push(component);

    let dependencies = entries_of(bill, "dependencies");
    for entry in dependencies.iter_mut() {
        if users.iter().any(|user| entry["ref"] == *user) {
            entries_of(entry, "dependsOn").push(json!(reference));
        }
    }
    dependencies.push(json!({ "ref": reference, "dependsOn": [] }));
}

/// The array in a field of an object. It is created if it is missing.
fn entries_of<'a>(object: &'a mut Value, field: &str) -> &'a mut Vec<Value> {
    let entries = &mut object[field];
    if !entries.is_array() {
        *entries = json!([]);
    }
    entries.as_array_mut().expect("it is an array")
}

fn metadata(tree: &Tree) -> Value {
    let platform = format!("{}-{}", tree.settings.target, tree.settings.kind.name());
    let tool = json!({
        "type": "application",
        "name": "crossmill",
        "version": env!("CARGO_PKG_VERSION"),
    });
    json!({
        "timestamp": time::utc(timestamp()).timestamp().to_string(),
        "tools": { "components": [tool] },
        "component": { "type": "platform", "name": platform },
    })
}

fn component(header: &RecordHeader) -> Value {
    let references: Vec<Value> = header.sources.iter().map(sources::reference).collect();
    let mut component = json!({
        "type": if header.manual { "application" } else { "library" },
        "bom-ref": header.name,
        "name": header.name,
        "purl": package_url(&header.name, &header.version),
        "externalReferences": references,
        "properties": [
            { "name": "crossmill:build-type", "value": header.build_type },
            { "name": "crossmill:fingerprint", "value": header.fingerprint },
        ],
    });

    if !header.version.is_empty() {
        component["version"] = json!(header.version);
    }
    if !header.description.is_empty() {
        component["description"] = json!(header.description);
    }
    if !header.license.is_empty() {
        component["licenses"] = licenses::describe(&header.license);
    }

    let commits: Vec<Value> = header.sources.iter().filter_map(sources::commit).collect();
    if !commits.is_empty() {
        component["pedigree"] = json!({ "commits": commits });
    }
    component
}

fn package_url(name: &str, version: &str) -> String {
    let name = utf8_percent_encode(name, ESCAPED_IN_PURL);
    if version.is_empty() {
        return format!("pkg:generic/{name}");
    }
    let version = utf8_percent_encode(version, ESCAPED_IN_PURL);
    format!("pkg:generic/{name}@{version}")
}
