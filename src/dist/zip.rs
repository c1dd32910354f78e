//! `-D zipdist`: everything for the target in one ZIP archive, with modes and links.

use super::movable::Relocator;
use super::target_files::{Distribution, TargetFile, merged_contents, packages_for_target};
use crate::error::PathContext;
use crate::named::Named;
use crate::prefix::Prefix;
use crate::prefix::record::Content;
use crate::recipe::Tree;
use crate::{fs, stop, time};
use anyhow::{Context, Result};
use nix::libc::{S_IFDIR, S_IFREG};
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use zip::write::SimpleFileOptions;
use zip::{DateTime, ZipWriter};

/// From this size on, a member gets ZIP64's fields. It is below 4 GiB, since data can grow when it
/// is compressed.
const LARGE_FILE_SIZE: u64 = 0xf000_0000;
const LINK_MODE: u32 = 0o777;
const SPECIAL_BITS: u32 = 0o7000;

pub fn write(tree: &Tree, prefix: &Prefix) -> Result<Distribution> {
    let path = tree.settings.prefix.join(archive_name(tree));
    let packages = packages_for_target(tree, prefix)?;
    let names = packages.iter().map(|header| header.name.as_str());
    let date = member_date();

    let mut items = merged_contents(prefix, names)?;
    let mut relocator = Relocator::new(tree, prefix, &mut items)?;
    fs::replace_with(&path, |file| {
        let mut archive = ZipWriter::new(BufWriter::new(file));
        for item in items.values() {
            stop::checkpoint()?;
            add_item(&mut archive, item, date, &mut relocator)?;
        }
        Ok(archive.finish()?.flush()?)
    })?;

    let warnings = relocator.warnings();
    Ok(Distribution { path, warnings })
}

fn archive_name(tree: &Tree) -> String {
    let settings = &tree.settings;
    let start = match tree.scope.get("DEFAULT_ZIPDIST_FNAME_PREFIX") {
        "" => format!("{}-{}.", settings.arch, settings.kind.name()),
        start => start.into(),
    };
    let user = tree.scope.get("BUILD_USER");
    let date = tree.scope.get("BUILD_DATE_START");
    format!("{start}{user}@{}-{date}.zip", settings.host_name)
}

fn member_date() -> DateTime {
    let date = time::build_date();
    let converted = DateTime::from_date_and_time(
        date.year() as u16,
        date.month() as u8,
        date.day() as u8,
        date.hour() as u8,
        date.minute() as u8,
        date.second() as u8,
    );
    // ZIP knows no date before 1980.
    converted.unwrap_or(DateTime::DEFAULT)
}

fn add_item(
    archive: &mut ZipWriter<impl Write + Seek>,
    item: &TargetFile,
    date: DateTime,
    relocator: &mut Relocator,
) -> Result<()> {
    let entry = &item.entry;
    let name = entry
        .path
        .to_str()
        .with_context(|| format!("the name {} is not UTF-8", entry.path.display()))?;
    let mut options = SimpleFileOptions::default()
        .last_modified_time(date)
        .unix_permissions(entry.mode);

    // `unix_permissions` drops the sticky and set-ID bits.
    if entry.mode & SPECIAL_BITS != 0 {
        let is_dir = entry.content.is_dir();
        let file_type = if is_dir { S_IFDIR } else { S_IFREG };
        options = options.external_attributes((file_type | entry.mode) << 16);
    }

    match &entry.content {
        Content::Dir => archive.add_directory(name, options)?,
        Content::Link { target } => {
            let options = options.unix_permissions(LINK_MODE);
            archive.add_symlink(name, target.to_string_lossy(), options)?;
        }
        Content::File { size, .. } => {
            archive.start_file(name, options.large_file(*size >= LARGE_FILE_SIZE))?;
            if let Some(content) = relocator.changed_content(item, &item.source)? {
                content.write_to(archive)?;
            } else {
                let mut file = File::open(&item.source).at("read", &item.source)?;
                std::io::copy(&mut file, archive)?;
            }
        }
        Content::Fifo => log::warn!("a ZIP archive cannot hold the named pipe {name}"),
    }
    Ok(())
}
