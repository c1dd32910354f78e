//! `-D zipdist`: everything for the target in one ZIP archive, with modes and links.

use crate::error::PathContext;
use crate::prefix::Prefix;
use crate::prefix::record::Content;
use crate::recipe::Tree;
use crate::stop;
use crate::{fs, time};
use anyhow::{Context, Result};
use std::path::PathBuf;
use zip::write::SimpleFileOptions;

pub fn write(tree: &Tree, prefix: &Prefix) -> Result<PathBuf> {
    let (scope, settings) = (&tree.scope, &tree.settings);
    let start = match scope.get("DEFAULT_ZIPDIST_FNAME_PREFIX") {
        "" => format!("{}-{}.", settings.arch, settings.kind.name()),
        start => start.into(),
    };
    let name = format!(
        "{start}{}@{}-{}.zip",
        scope.get("BUILD_USER"),
        settings.host_name,
        scope.get("BUILD_DATE_START")
    );
    let (path, packages) = (settings.prefix.join(name), super::for_target(tree, prefix)?);
    let date = time::build_date();
    let (day, clock) = (
        [date.month(), date.day()].map(|part| part as u8),
        [date.hour(), date.minute(), date.second()].map(|part| part as u8),
    );
    // ZIP knows no date before 1980.
    let date = zip::DateTime::from_date_and_time(
        date.year() as u16,
        day[0],
        day[1],
        clock[0],
        clock[1],
        clock[2],
    )
    .unwrap_or(zip::DateTime::DEFAULT);
    fs::replace_with(&path, |file| {
        let mut archive = zip::ZipWriter::new(std::io::BufWriter::new(file));
        for (name, item) in
            super::merged(prefix, packages.iter().map(|header| header.name.as_str()))?
        {
            stop::checkpoint()?;
            let name = name
                .to_str()
                .with_context(|| format!("the name {} is not UTF-8", name.display()))?;
            let options = SimpleFileOptions::default()
                .last_modified_time(date)
                .unix_permissions(item.entry.mode);
            match &item.entry.content {
                Content::Dir => archive.add_directory(name, options)?,
                Content::Link { target } => archive.add_symlink(
                    name,
                    target.to_string_lossy(),
                    options.unix_permissions(0o777),
                )?,
                Content::File { size, .. } => {
                    archive.start_file(name, options.large_file(*size >= 0xf000_0000))?;
                    std::io::copy(
                        &mut std::fs::File::open(&item.source).at("read", &item.source)?,
                        &mut archive,
                    )?;
                }
                Content::Fifo => log::warn!("a ZIP archive cannot hold the named pipe {name}"),
            }
        }
        Ok(std::io::Write::flush(&mut archive.finish()?)?)
    })?;
    Ok(path)
}
