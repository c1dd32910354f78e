//! `-D rpm`: one RPM for each installed package, with its prefix as the root.

use crate::error::PathContext;
use crate::fs;
use crate::prefix::Prefix;
use crate::prefix::record::{Content, RecordHeader};
use crate::recipe::package::DependencyKind;
use crate::recipe::{Package, Tree, Var};
use anyhow::{Context, Result};
use rpm::{BuildConfig, CompressionWithLevel, Dependency, FileOptions, PackageBuilder};
use std::path::PathBuf;

/// RPM keeps `-` for itself.
fn version(header: &RecordHeader) -> String {
    let plain = |c: char| {
        if c.is_ascii_alphanumeric() || ".+~".contains(c) {
            c
        } else {
            '_'
        }
    };
    if header.version.is_empty() {
        "0".into()
    } else {
        header.version.chars().map(plain).collect()
    }
}

/// `noarch`, since rpm knows none of midipix's targets, and refuses to install another machine's packages.
fn path(tree: &Tree, header: &RecordHeader) -> PathBuf {
    tree.settings
        .prefix_rpm
        .join(format!("{}-{}-1.noarch.rpm", header.name, version(header)))
}

pub fn is_current(tree: &Tree, prefix: &Prefix, package: &Package) -> bool {
    let written = prefix
        .header(&package.name)
        .ok()
        .flatten()
        .and_then(|header| path(tree, &header).metadata().ok()?.modified().ok());
    written >= prefix.recorded_at(&package.name)
}

/// `None` for a package with `RPM_DISABLE`.
pub fn write(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<Option<PathBuf>> {
    let is_disabled = |package: &Package| package.vars.flag(Var::RPM_DISABLE);
    let Some(header) = prefix
        .header(&package.name)?
        .filter(|_| !is_disabled(package))
    else {
        return Ok(None);
    };
    let or = |text: &str, fallback: &str| {
        if text.is_empty() { fallback } else { text }.replace(['\n', '\0'], " ")
    };
    let (summary, time) = (
        or(
            &header.description,
            &format!("{} {}", header.name, header.version),
        ),
        u32::try_from(super::stamp()).unwrap_or(u32::MAX),
    );
    let mut builder = PackageBuilder::new(
        &header.name,
        &version(&header),
        &or(&header.license, "Unknown"),
        "noarch",
        &summary,
    );
    builder
        .using_config(
            BuildConfig::v4()
                .compression(CompressionWithLevel::Gzip(6))
                .source_date(time),
        )
        .release("1")
        .description(&summary);
    if let Some(source) = header.sources.first() {
        builder.url(&source.url);
    }
    for with in header
        .built_with
        .iter()
        .filter(|with| with.need == DependencyKind::Run)
    {
        if !tree.packages.get(&with.name).is_some_and(is_disabled) {
            builder.requires(Dependency::any(&with.name));
        }
    }
    for item in prefix.contents(&package.name)? {
        let name = item
            .entry
            .path
            .to_str()
            .with_context(|| format!("the name {} is not UTF-8", item.entry.path.display()))?;
        let (name, mode) = (format!("/{name}"), item.entry.mode as u16);
        match &item.entry.content {
            Content::Dir => builder.with_dir_entry(
                FileOptions::dir(name)
                    .permissions(mode)
                    .modified_at(time.into()),
            ),
            Content::Link { target } => builder.with_symlink(
                FileOptions::symlink(name, target.to_string_lossy()).modified_at(time.into()),
            ),
            Content::Fifo => builder.with_special_file(
                FileOptions::fifo(name)
                    .permissions(mode)
                    .modified_at(time.into()),
            ),
            Content::File { .. } => {
                let options = FileOptions::new(name)
                    .permissions(mode)
                    .modified_at(time.into());
                builder.with_file(
                    &item.source,
                    if item.entry.config {
                        options.config().noreplace()
                    } else {
                        options
                    },
                )
            }
        }
        .at("pack", &item.source)?;
    }
    let path = path(tree, &header);
    fs::replace_with(&path, |file| Ok(builder.build()?.write(file)?))?;
    Ok(Some(path))
}
