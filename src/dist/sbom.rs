//! A CycloneDX 1.5 bill of materials for a prefix.

use crate::prefix::Prefix;
use crate::prefix::record::{RecordHeader, SourceOrigin};
use crate::recipe::Tree;
use crate::time;
use anyhow::Result;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

const NOT_IN_A_PURL: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');
const NOT_IN_A_URL: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

fn reference(origin: &SourceOrigin) -> Value {
    let mut reference = json!({ "type": "distribution", "url": utf8_percent_encode(&origin.url, NOT_IN_A_URL).to_string() });
    if let Some(digest) = origin.sha256.as_ref().filter(|digest| digest.len() == 64) {
        reference["hashes"] = json!([{ "alg": "SHA-256", "content": digest }]);
    }
    reference
}

fn component(header: &RecordHeader) -> Value {
    let [name, version] = [&header.name, &header.version]
        .map(|text| utf8_percent_encode(text, NOT_IN_A_PURL).to_string());
    let mut component = json!({
        "type": if header.manual { "application" } else { "library" },
        "bom-ref": header.name,
        "name": header.name,
        "purl": format!("pkg:generic/{name}@{version}").trim_end_matches('@'),
        "externalReferences": header.sources.iter().map(reference).collect::<Vec<_>>(),
        "properties": [
            { "name": "crossmill:build-type", "value": header.build_type },
            { "name": "crossmill:fingerprint", "value": header.fingerprint },
        ],
    });
    let optional = [
        ("version", &header.version, json!(header.version)),
        (
            "description",
            &header.description,
            json!(header.description),
        ),
        (
            "licenses",
            &header.license,
            json!([{ "license": { "name": header.license } }]),
        ),
    ];
    optional
        .into_iter()
        .filter(|(_, text, _)| !text.is_empty())
        .for_each(|(key, _, value)| component[key] = value);
    component
}

pub fn of_prefix(tree: &Tree, prefix: &Prefix) -> Result<Value> {
    let headers = prefix.headers()?;
    let dependencies = headers.values().map(|header| {
        let names: Vec<&String> = header
            .built_with
            .iter()
            .map(|with| &with.name)
            .filter(|name| headers.contains_key(*name))
            .collect();
        json!({ "ref": header.name, "dependsOn": names })
    });
    Ok(json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": {
            "timestamp": time::utc(super::stamp()).timestamp().to_string(),
            "tools": { "components": [{ "type": "application", "name": "crossmill", "version": env!("CARGO_PKG_VERSION") }] },
            "component": { "type": "platform", "name": format!("{}-{}", tree.settings.target, tree.settings.kind.name()) },
        },
        "components": headers.values().map(|header| component(header)).collect::<Vec<_>>(),
        "dependencies": dependencies.collect::<Vec<_>>(),
    }))
}
