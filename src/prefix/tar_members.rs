//! Writes tar members that depend on nothing but their content, mode and a given time.

use super::record::{Content, Entry};
use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use tar::{Builder, EntryType, Header};

const TEXT_MODE: u32 = 0o644;
const LINK_MODE: u32 = 0o777;

/// Adds `entry` as `name`. A file's bytes come from `source`.
pub fn add(
    archive: &mut Builder<impl Write>,
    name: &Path,
    entry: &Entry,
    source: &Path,
    time: u64,
) -> Result<()> {
    stop::checkpoint()?;

    let appended = match &entry.content {
        Content::Dir => {
            let mut header = header(EntryType::Directory, entry.mode, time);
            archive.append_data(&mut header, name, io::empty())
        }
        Content::Fifo => {
            let mut header = header(EntryType::Fifo, entry.mode, time);
            archive.append_data(&mut header, name, io::empty())
        }
        Content::Link { target } => {
            let mut header = header(EntryType::Symlink, LINK_MODE, time);
            archive.append_link(&mut header, name, target)
        }
        Content::File { .. } => {
            let file = File::open(source).at("pack", source)?;
            let size = file.metadata().at("pack", source)?.len();
            let mut header = header(EntryType::Regular, entry.mode, time);
            header.set_size(size);
            archive.append_data(&mut header, name, file.take(size))
        }
    };
    appended.at("pack", source)
}

/// Adds a regular file that holds `text`.
pub fn add_text(
    archive: &mut Builder<impl Write>,
    name: &Path,
    text: &[u8],
    time: u64,
) -> Result<()> {
    let mut header = header(EntryType::Regular, TEXT_MODE, time);
    header.set_size(text.len() as u64);
    Ok(archive.append_data(&mut header, name, text)?)
}

/// The header of an empty member that belongs to root.
fn header(kind: EntryType, mode: u32, time: u64) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(mode);
    header.set_size(0);
    header.set_mtime(time);
    header.set_uid(0);
    header.set_gid(0);
    header
}
