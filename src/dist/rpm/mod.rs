//! `-D rpm`: one RPM for each installed package, with each file at its path on the target.
//!
//! `system_root` says what is left to the system, and `owner_names` gives every owner a name.

mod owner_names;
mod system_root;

use super::target_files::Distribution;
use super::timestamp::timestamp;
use crate::error::PathContext;
use crate::fs;
use crate::prefix::record::{BuiltWith, Content, RecordHeader};
use crate::prefix::{FileOnTarget, Prefix};
use crate::recipe::package::DependencyKind;
use crate::recipe::{BuildType, Package, Tree, Var};
use anyhow::{Context, Result};
use jiff::Timestamp;
use rpm::{BuildConfig, CompressionWithLevel, Dependency, FileOptions, PackageBuilder};
use std::path::PathBuf;
use std::time::SystemTime;

/// rpm knows none of midipix's targets, and refuses to install another machine's packages.
const ARCHITECTURE: &str = "noarch";
/// For a recipe whose format has no release.
const DEFAULT_RELEASE: &str = "1";
/// So many characters of a commit are part of the release.
const REVISION_LENGTH: usize = 10;
const GZIP_LEVEL: u32 = 6;

/// `None` for a package that is not installed, or has `RPM_DISABLE`.
pub fn write(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<Option<Distribution>> {
    let Some(header) = prefix.header(&package.name)? else {
        return Ok(None);
    };
    if has_no_rpm(package) {
        return Ok(None);
    }

    let time = u32::try_from(timestamp()).unwrap_or(u32::MAX);
    let mut builder = new_builder(&header, &release(&header, package), time);
    for dependency in &header.built_with {
        if is_required(tree, &header, dependency) {
            builder.requires(Dependency::any(&dependency.name));
        }
    }

    let mut files = prefix.contents_on_target(tree, &package.name)?;
    files.retain(|file| !system_root::belongs_to_system(&file.entry));
    let warnings = owner_names::replace_numbers(&mut files);
    for file in &files {
        add_item(&mut builder, file, time)?;
    }

    let path = rpm_path(tree, &header, package);
    fs::replace_with(&path, |file| Ok(builder.build()?.write(file)?))?;
    Ok(Some(Distribution { path, warnings }))
}

/// Whether the package's RPM was written since the package, and crossmill itself, were installed.
pub fn is_current(tree: &Tree, prefix: &Prefix, package: &Package) -> bool {
    let program = std::env::current_exe().and_then(|path| path.metadata()?.modified());
    let installed_at = prefix.recorded_at(&package.name).max(program.ok());
    written_at(tree, prefix, package) >= installed_at
}

/// A package for the target does not need the tools with which this machine has built it.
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

/// RPM requires a version, and allows few characters in it. It keeps `-` for itself.
fn rpm_version(version: &str) -> String {
    if version.is_empty() {
        return "0".into();
    }
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || ".+~".contains(c);
    version.replace(|c| !is_allowed(c), "_")
}

fn new_builder(header: &RecordHeader, release: &str, time: u32) -> PackageBuilder {
    let name = &header.name;
    let version = rpm_version(&header.version);
    let license = one_line_or(&header.license, "Unknown");
    let summary = one_line_or(&header.description, &format!("{name} {}", header.version));
    let config = BuildConfig::v4()
        .compression(CompressionWithLevel::Gzip(GZIP_LEVEL))
        .source_date(time);

    let mut builder = PackageBuilder::new(name, &version, &license, ARCHITECTURE, &summary);
    builder
        .using_config(config)
        .release(release)
        .description(&summary);
    if let Some(source) = header.sources.first() {
        builder.url(&source.url);
    }
    builder
}

fn one_line_or(text: &str, fallback: &str) -> String {
    let text = if text.is_empty() { fallback } else { text };
    text.replace(['\n', '\0'], " ")
}

fn add_item(builder: &mut PackageBuilder, item: &FileOnTarget, time: u32) -> Result<()> {
    let entry = &item.entry;
    let relative_path = entry
        .path
        .to_str()
        .with_context(|| format!("the name {} is not UTF-8", entry.path.display()))?;
    let path = format!("/{relative_path}");

    let mut options = match &entry.content {
        Content::Dir => FileOptions::dir(path),
        Content::Link { target } => FileOptions::symlink(path, target.to_string_lossy()),
        Content::Fifo => FileOptions::fifo(path),
        Content::File { .. } => FileOptions::new(path),
    };
    options = options.modified_at(time.into());
    if !matches!(entry.content, Content::Link { .. }) {
        options = options.permissions(entry.mode as u16);
    }
    if let Some(user) = &item.owner.user {
        options = options.user(user);
    }
    if let Some(group) = &item.owner.group {
        options = options.group(group);
    }
    if let Some(first_name) = &item.first_name {
        options = options.hardlink(first_name.to_string_lossy());
    }
    if entry.config {
        options = options.config().noreplace();
    }

    let added = match &entry.content {
        Content::Dir => builder.with_dir_entry(options),
        Content::Link { .. } => builder.with_symlink(options),
        Content::Fifo => builder.with_special_file(options),
        Content::File { .. } => builder.with_file(&item.source, options),
    };
    added.at("pack", &item.source)?;
    Ok(())
}
