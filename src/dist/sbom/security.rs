//! What a vulnerability scanner reads: CPE names, and the CVEs that patches have resolved.

use crate::fs;
use regex::Regex;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::LazyLock;

static FAULT_NAME: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?i)CVE-[0-9]{4}-[0-9]{4,}").expect("the pattern is valid"));

/// The CPE 2.3 name for `vendor:product`, or for `part:vendor:product`. `None` for any other text.
pub fn cpe(text: &str, version: &str) -> Option<String> {
    let fields: Vec<&str> = text.trim().split(':').collect();
    let (part, vendor, product) = match fields[..] {
        [vendor, product] => ("a", vendor, product),
        [part @ ("a" | "h" | "o"), vendor, product] => (part, vendor, product),
        _ => return None,
    };
    if vendor.is_empty() || product.is_empty() {
        return None;
    }

    let [vendor, product, version] = [vendor, product, version].map(cpe_field);
    Some(format!(
        "cpe:2.3:{part}:{vendor}:{product}:{version}:*:*:*:*:*:*:*"
    ))
}

fn cpe_field(text: &str) -> String {
    if text.is_empty() {
        return "*".into();
    }

    let mut field = String::new();
    for character in text.chars() {
        match character {
            '-' | '.' | '_' => field.push(character),
            _ if character.is_ascii_alphanumeric() => field.push(character),
            _ if character.is_ascii_punctuation() => field.extend(['\\', character]),
            _ => field.push('_'),
        }
    }
    field
}

/// The CVE identifiers in a patch's file name.
pub fn resolved_faults(patch: &Path) -> Vec<String> {
    let name = fs::file_name(patch);
    let found = FAULT_NAME.find_iter(&name);
    found.map(|fault| fault.as_str().to_uppercase()).collect()
}

/// An entry of `pedigree.patches`. `url` is the patch's path in the tree.
pub fn patch(path: &Path, url: &str) -> Value {
    let issue = |id: &String| json!({ "type": "security", "id": id });
    let issues: Vec<Value> = resolved_faults(path).iter().map(issue).collect();

    let mut patch = json!({ "type": "unofficial", "diff": { "url": url } });
    if !issues.is_empty() {
        patch["resolves"] = json!(issues);
    }
    patch
}

/// An entry of `vulnerabilities`, which says that patches have resolved a CVE in these packages.
pub fn resolved_vulnerability(id: &str, packages: &BTreeSet<&str>) -> Value {
    let affects: Vec<Value> = packages.iter().map(|name| json!({ "ref": name })).collect();
    json!({
        "id": id,
        "analysis": { "state": "resolved_with_pedigree" },
        "affects": affects,
    })
}
