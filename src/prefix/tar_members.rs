//! Writes tar members that depend on nothing but their content, mode, owner and a given time.

use super::on_target::FileOnTarget;
use super::record::Content;
use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use tar::{Builder, EntryType, Header};

const TEXT_MODE: u32 = 0o644;
const LINK_MODE: u32 = 0o777;

/// Adds a file, link or directory at its path on the target.
pub fn add(archive: &mut Builder<impl Write>, file: &FileOnTarget, time: u64) -> Result<()> {
    stop::checkpoint()?;
    let name = &file.entry.path;
    let source = &file.source;

    let appended = match &file.entry.content {
        Content::Dir => {
            let mut header = owned_header(EntryType::Directory, file, time)?;
            archive.append_data(&mut header, name, io::empty())
        }
        Content::Fifo => {
            let mut header = owned_header(EntryType::Fifo, file, time)?;
            archive.append_data(&mut header, name, io::empty())
        }
        Content::Link { target } => {
            let mut header = header(EntryType::Symlink, LINK_MODE, time);
            archive.append_link(&mut header, name, target)
        }
        Content::File { .. } => {
            let content = File::open(source).at("pack", source)?;
            let size = content.metadata().at("pack", source)?.len();
            let mut header = owned_header(EntryType::Regular, file, time)?;
            header.set_size(size);
            archive.append_data(&mut header, name, content.take(size))
        }
    };
    appended.at("pack", source)
}

/// Adds `file` as another name of the member `first_name`.
pub fn add_hard_link(
    archive: &mut Builder<impl Write>,
    file: &FileOnTarget,
    first_name: &Path,
    time: u64,
) -> Result<()> {
    let mut header = owned_header(EntryType::Link, file, time)?;
    let appended = archive.append_link(&mut header, &file.entry.path, first_name);
    appended.at("pack", &file.source)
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

/// A header with the file's owner as the recipe gave it. tar looks a name up on the machine that
/// unpacks it.
fn owned_header(kind: EntryType, file: &FileOnTarget, time: u64) -> Result<Header> {
    let mut header = header(kind, file.entry.mode, time);
    if let Some(user) = &file.owner.user {
        match user.parse() {
            Ok(id) => header.set_uid(id),
            Err(_) => header.set_username(user).at("pack", &file.source)?,
        }
    }
    if let Some(group) = &file.owner.group {
        match group.parse() {
            Ok(id) => header.set_gid(id),
            Err(_) => header.set_groupname(group).at("pack", &file.source)?,
        }
    }
    Ok(header)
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
