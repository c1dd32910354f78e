//! An RPM's payload: its files as a cpio archive, compressed with gzip.
//!
//! The header holds the payload's digest and comes before it, so the payload waits in a temporary
//! file. The `rpm` crate's builder would keep all of it in memory.

use super::members::{self, Member, MemberData};
use crate::dist::unflushed::Unflushed;
use crate::error::PathContext;
use crate::{digest, stop};
use anyhow::Result;
use cpio::newc;
use flate2::Compression;
use flate2::write::GzEncoder;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

pub const GZIP_LEVEL: u32 = 6;

/// rpm's own kind of cpio entry starts with this. It leaves all facts about the file to the header.
const LARGE_ENTRY_MAGIC: &str = "07070X";
/// cpio pads each entry's header and content to a multiple of this many bytes.
const ALIGNMENT: usize = 4;

pub struct Payload {
    file: File,
    pub size: u64,
    pub sha256: String,
}

impl Payload {
    /// Writes the payload to a file in `dir` that has no name.
    pub fn write(members: &[Member], time: u32, dir: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(dir).at("write", dir)?;
        let mut output = Unflushed(GzEncoder::new(file, Compression::new(GZIP_LEVEL)));

        // rpm expects the hard links to one file in a row, after all other files.
        let mut in_order: Vec<(usize, &Member)> = members.iter().enumerate().collect();
        in_order.sort_by_key(|(_, member)| (member.link_count > 1, member.inode));

        let is_large = members::are_large(members);
        for (position, member) in in_order {
            stop::checkpoint()?;
            if is_large {
                append_large(&mut output, member, position)?;
            } else {
                append(&mut output, member, time)?;
            }
        }

        let mut file = newc::trailer(output)?.0.finish()?;
        let size = file.stream_position()?;
        file.rewind()?;
        let sha256 = digest::of_reader(&file, |_| {})?;
        Ok(Self { file, size, sha256 })
    }

    pub fn copy_to(mut self, output: &mut File) -> Result<()> {
        self.file.rewind()?;
        io::copy(&mut self.file, output)?;
        Ok(())
    }
}

fn append(output: &mut impl Write, member: &Member, time: u32) -> Result<()> {
    let mut entry = newc::Builder::new(&format!("./{}", member.path))
        .ino(member.inode)
        .nlink(member.link_count)
        .mode(member.mode_with_type())
        .mtime(time)
        .write(output, stored_size(member) as u32);
    write_content(&mut entry, member)?;
    entry.finish()?;
    Ok(())
}

/// `position` is the member's place in the header's list of files.
fn append_large(output: &mut impl Write, member: &Member, position: usize) -> Result<()> {
    let start = format!("{LARGE_ENTRY_MAGIC}{position:08x}");
    output.write_all(start.as_bytes())?;
    pad(output, start.len() as u64)?;

    write_content(output, member)?;
    pad(output, stored_size(member))
}

fn pad(output: &mut impl Write, written: u64) -> Result<()> {
    let missing = written.next_multiple_of(ALIGNMENT as u64) - written;
    Ok(output.write_all(&[0; ALIGNMENT][..missing as usize])?)
}

fn stored_size(member: &Member) -> u64 {
    if member.is_last_link {
        member.size()
    } else {
        0
    }
}

fn write_content(output: &mut impl Write, member: &Member) -> Result<()> {
    match &member.data {
        MemberData::File(data) if member.is_last_link => data.copy_to(output),
        MemberData::LinkText(text) => Ok(output.write_all(text.as_bytes())?),
        MemberData::File(_) | MemberData::Empty => Ok(()),
    }
}
