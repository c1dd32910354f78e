//! `-D rpm`: one RPM for each installed package, with each file at its path on the target.
//!
//! An RPM is a `header` and a `payload`, which both list the `members`. `system_root` says which
//! paths are left to the system, and `owner_names` gives every owner a name.

mod header;
mod members;
mod owner_names;
mod payload;
mod system_root;

use super::target_files::Distribution;
use super::timestamp::timestamp;
use crate::fs;
use crate::prefix::Prefix;
use crate::prefix::record::{BuiltWith, RecordHeader};
use crate::recipe::package::DependencyKind;
use crate::recipe::{BuildType, Package, Tree, Var};
use anyhow::Result;
use header::{ARCHITECTURE, PackageFacts};
use jiff::Timestamp;
use payload::Payload;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::time::SystemTime;

/// The release of a recipe whose format has none.
const DEFAULT_RELEASE: &str = "1";
/// So many characters of a commit are part of the release.
const REVISION_LENGTH: usize = 10;

/// Writes a package's RPM. `None` for a package that is not installed, or has `RPM_DISABLE`.
pub fn write(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<Option<Distribution>> {
    let Some(header) = prefix.header(&package.name)? else {
        return Ok(None);
    };
    if has_no_rpm(package) {
        return Ok(None);
    }

    let mut files = prefix.contents_on_target(tree, &package.name)?;
    files.retain(|file| !system_root::belongs_to_system(&file.entry));
    let warnings = owner_names::replace_numbers(&mut files);

    let facts = package_facts(tree, &header, package);
    let members = members::list(&files)?;
    fs::mkdirs(&tree.settings.prefix_rpm)?;
    let payload = Payload::write(&members, facts.time, &tree.settings.prefix_rpm)?;
    let metadata = header::metadata(&facts, &members, &payload)?;

    let path = rpm_path(tree, &header, package);
    fs::replace_with(&path, |file| {
        let mut output = BufWriter::new(file);
        metadata.write(&mut output)?;
        output.flush()?;
        payload.copy_to(output.get_mut())
    })?;
    Ok(Some(Distribution { path, warnings }))
}

/// Whether the package's RPM was written since the package, and crossmill itself, were installed.
pub fn is_current(tree: &Tree, prefix: &Prefix, package: &Package) -> bool {
    let program = std::env::current_exe().and_then(|path| path.metadata()?.modified());
    let installed_at = prefix.recorded_at(&package.name).max(program.ok());
    written_at(tree, prefix, package) >= installed_at
}

/// Whether the RPM requires a dependency. Build tools and packages without an RPM are left out.
fn is_required(tree: &Tree, header: &RecordHeader, dependency: &BuiltWith) -> bool {
    if dependency.need != DependencyKind::Run {
        return false;
    }
    let Some(needed) = tree.packages.get(&dependency.name) else {
        return true;
    };

    let is_for_target = tree.settings.is_cross() && header.build_type == BuildType::Native;
    let is_tool = is_for_target && needed.vars.build_type() != BuildType::Native;
    !is_tool && !needed.disabled && !has_no_rpm(needed)
}

fn written_at(tree: &Tree, prefix: &Prefix, package: &Package) -> Option<SystemTime> {
    let header = prefix.header(&package.name).ok().flatten()?;
    let metadata = rpm_path(tree, &header, package).metadata().ok()?;
    metadata.modified().ok()
}

fn has_no_rpm(package: &Package) -> bool {
    package.vars.flag(Var::RPM_DISABLE)
}

fn rpm_path(tree: &Tree, header: &RecordHeader, package: &Package) -> PathBuf {
    let version = rpm_version(&header.version);
    let release = release(header, package);
    let file_name = format!("{}-{version}-{release}.{ARCHITECTURE}.rpm", header.name);
    tree.settings.prefix_rpm.join(file_name)
}

/// The recipe's release, and then the snapshot that was built: `1.20240131120000git0123abcd`.
fn release(header: &RecordHeader, package: &Package) -> String {
    // The record of an earlier crossmill has no release, and then the recipe is asked.
    let mut known = [&header.release, &package.extras.release].into_iter();
    let own = known.find(|release| !release.is_empty());
    let mut release = own.map_or(DEFAULT_RELEASE, String::as_str).to_owned();

    // The date of the newest commit comes first, so that rpm takes a later build for an upgrade.
    let dates = header
        .sources
        .iter()
        .filter_map(|source| source.committed_at);
    let newest = dates
        .max()
        .and_then(|date| Timestamp::from_second(date).ok());
    let mut snapshot = match newest {
        Some(date) => date.strftime("%Y%m%d%H%M%S").to_string(),
        None => String::new(),
    };
    for source in &header.sources {
        if let (Some(vcs), Some(revision)) = (&source.vcs, &source.revision) {
            snapshot += vcs;
            snapshot.extend(revision.chars().take(REVISION_LENGTH));
        }
    }

    if !snapshot.is_empty() {
        release += &format!(".{snapshot}");
    }
    rpm_version(&release)
}

/// A version in the characters that RPM allows, which exclude `-`. An empty version becomes 0.
fn rpm_version(version: &str) -> String {
    if version.is_empty() {
        return "0".into();
    }
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || ".+~".contains(c);
    version.replace(|c| !is_allowed(c), "_")
}

fn package_facts<'a>(tree: &Tree, header: &'a RecordHeader, package: &Package) -> PackageFacts<'a> {
    let name = &header.name;
    let dependencies = header.built_with.iter();
    let required = dependencies.filter(|dependency| is_required(tree, header, dependency));

    PackageFacts {
        name,
        version: rpm_version(&header.version),
        release: release(header, package),
        summary: one_line_or(&header.description, &format!("{name} {}", header.version)),
        license: one_line_or(&header.license, "Unknown"),
        url: header.sources.first().map(|source| source.url.as_str()),
        requires: required
            .map(|dependency| dependency.name.as_str())
            .collect(),
        time: u32::try_from(timestamp()).unwrap_or(u32::MAX),
    }
}

fn one_line_or(text: &str, fallback: &str) -> String {
    let text = if text.is_empty() { fallback } else { text };
    text.replace(char::is_control, " ")
}
