//! `-D rpm`: one RPM for each installed package, with its prefix as the root.
//!
//! `system_root` says where each file goes, and what is left to the system.

mod system_root;

use super::timestamp::timestamp;
use crate::error::PathContext;
use crate::fs;
use crate::prefix::record::{Content, RecordHeader};
use crate::prefix::{DeliveredFile, Prefix};
use crate::recipe::package::DependencyKind;
use crate::recipe::{Package, Tree, Var};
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

/// Returns the RPM's path. `None` for a package that is not installed, or has `RPM_DISABLE`.
pub fn write(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<Option<PathBuf>> {
    let Some(header) = prefix.header(&package.name)? else {
        return Ok(None);
    };
    if has_no_rpm(package) {
        return Ok(None);
    }

    let time = u32::try_from(timestamp()).unwrap_or(u32::MAX);
    let mut builder = new_builder(&header, &release(&header, package), time);
    for dependency in &header.built_with {
        let lacks_rpm = tree.packages.get(&dependency.name).is_some_and(has_no_rpm);
        if dependency.need == DependencyKind::Run && !lacks_rpm {
            builder.requires(Dependency::any(&dependency.name));
        }
    }
    for item in system_root::arrange(prefix.contents(&package.name)?) {
        add_item(&mut builder, &item, time)?;
    }

    let path = rpm_path(tree, &header, package);
    fs::replace_with(&path, |file| Ok(builder.build()?.write(file)?))?;
    Ok(Some(path))
}

/// Whether the package's RPM was written since the package was last installed.
pub fn is_current(tree: &Tree, prefix: &Prefix, package: &Package) -> bool {
    written_at(tree, prefix, package) >= prefix.recorded_at(&package.name)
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

fn add_item(builder: &mut PackageBuilder, item: &DeliveredFile, time: u32) -> Result<()> {
    let entry = &item.entry;
    let relative_path = entry
        .path
        .to_str()
        .with_context(|| format!("the name {} is not UTF-8", entry.path.display()))?;
    let path = format!("/{relative_path}");
    let mode = entry.mode as u16;

    let added = match &entry.content {
        Content::Dir => {
            let options = FileOptions::dir(path).permissions(mode);
            builder.with_dir_entry(options.modified_at(time.into()))
        }
        Content::Link { target } => {
            let options = FileOptions::symlink(path, target.to_string_lossy());
            builder.with_symlink(options.modified_at(time.into()))
        }
        Content::Fifo => {
            let options = FileOptions::fifo(path).permissions(mode);
            builder.with_special_file(options.modified_at(time.into()))
        }
        Content::File { .. } => {
            let mut options = FileOptions::new(path).permissions(mode);
            if entry.config {
                options = options.config().noreplace();
            }
            builder.with_file(&item.source, options.modified_at(time.into()))
        }
    };
    added.at("pack", &item.source)?;
    Ok(())
}
