//! The crates and modules that are compiled into a package's programs.
//!
//! The package installs their list as a file. So the list comes along from the binary cache, and
//! goes wherever the programs go.

use crate::text;
use anyhow::{Result, ensure};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The first line of a list. Each further one is a package URL.
const HEADER: &str = "# crossmill components 1";

#[derive(Clone, Copy)]
pub enum Ecosystem {
    Cargo,
    Go,
}

/// Where a package's list lies in its prefix.
pub fn list_path(package: &str) -> PathBuf {
    format!("share/sbom/{package}.purls").into()
}

/// The text of the list of these names and versions. Empty if there are none.
pub fn list(ecosystem: Ecosystem, components: &BTreeSet<(String, String)>) -> String {
    let kind = match ecosystem {
        Ecosystem::Cargo => "cargo",
        Ecosystem::Go => "golang",
    };

    let mut text = String::new();
    for (name, version) in components {
        text += &format!("pkg:{kind}/{name}@{}\n", version.replace('+', "%2B"));
    }
    if text.is_empty() {
        return text;
    }
    format!("{HEADER}\n{text}")
}

/// The package URLs in the list that a package has installed in `prefix`.
pub(super) fn read(prefix: &Path, package: &str) -> Result<Vec<String>> {
    let path = prefix.join(list_path(package));
    let text = text::read_or_empty(&path)?;

    let mut lines = text.lines();
    ensure!(
        lines.next().is_none_or(|line| line == HEADER),
        "{} does not start with `{HEADER}`",
        path.display()
    );
    Ok(lines.map(String::from).collect())
}

/// An entry of `components`.
pub(super) fn component(url: &str) -> Value {
    let (_, rest) = url.split_once('/').unwrap_or_default();
    let (name, version) = rest.rsplit_once('@').unwrap_or((rest, ""));
    json!({
        "type": "library",
        "bom-ref": url,
        "name": name,
        "version": version.replace("%2B", "+"),
        "purl": url,
    })
}
