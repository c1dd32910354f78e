//! Writes tar members that depend on nothing but their content, mode and a given time.

use super::record::{Content, Entry};
use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use std::io::{Read, Write};
use std::path::Path;
use tar::{Builder, EntryType, Header};

fn header(kind: EntryType, mode: u32, size: u64, time: u64) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(mode);
    header.set_size(size);
    header.set_mtime(time);
    header.set_uid(0);
    header.set_gid(0);
    header
}

pub fn add_text(
    archive: &mut Builder<impl Write>,
    name: &Path,
    text: &[u8],
    time: u64,
) -> Result<()> {
    Ok(archive.append_data(
        &mut header(EntryType::Regular, 0o644, text.len() as u64, time),
        name,
        text,
    )?)
}

/// Adds `entry` as `name`. A file's bytes come from `source`.
pub fn add(
    archive: &mut Builder<impl Write>,
    name: &Path,
    entry: &Entry,
    source: &Path,
    time: u64,
) -> Result<()> {
    stop::checkpoint()?;
    match &entry.content {
        Content::Dir => archive.append_data(
            &mut header(EntryType::Directory, entry.mode, 0, time),
            name,
            std::io::empty(),
        ),
        Content::Fifo => archive.append_data(
            &mut header(EntryType::Fifo, entry.mode, 0, time),
            name,
            std::io::empty(),
        ),
        Content::Link { target } => archive.append_link(
            &mut header(EntryType::Symlink, 0o777, 0, time),
            name,
            target,
        ),
        Content::File { .. } => std::fs::File::open(source).and_then(|file| {
            let size = file.metadata()?.len();
            archive.append_data(
                &mut header(EntryType::Regular, entry.mode, size, time),
                name,
                file.take(size),
            )
        }),
    }
    .at("pack", source)
}
