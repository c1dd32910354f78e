//! A CycloneDX 1.5 bill of materials for a prefix.
//!
//! `sources` describes where each package came from, `licenses` its licence, and [`bundled`] the
//! crates and modules in its programs.

pub mod bundled;
mod licenses;
mod sources;

use super::timestamp::timestamp;
use crate::named::Named;
use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::recipe::Tree;
use crate::time;
use anyhow::Result;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use std::collections::BTreeSet;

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

    Ok(json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": metadata(tree),
        "components": components,
        "dependencies": dependencies,
    }))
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
        "purl": package_url(header),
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

fn package_url(header: &RecordHeader) -> String {
    let name = utf8_percent_encode(&header.name, ESCAPED_IN_PURL);
    if header.version.is_empty() {
        return format!("pkg:generic/{name}");
    }
    let version = utf8_percent_encode(&header.version, ESCAPED_IN_PURL);
    format!("pkg:generic/{name}@{version}")
}
