//! Reads a tar stream, and hands its members to a [`TargetDir`].

use super::sparse::{SparseFile, SparseRecords};
use super::target_dir::{MemberHeader, TargetDir, UnpackLimits};
use anyhow::{Context, Result, bail};
use filetime::FileTime;
use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use tar::{Archive, Entry, EntryType};

const BLOCK_BYTES: u64 = 512;

/// The limit on a member's long name and extended header, which the tar crate holds in memory.
const MAX_HEADER_BYTES: u64 = 4 << 20;

/// The limit on the padding after the last member.
const MAX_PADDING_BYTES: u64 = 64 * MAX_HEADER_BYTES;

const DAMAGED: &str = "it is truncated or damaged";
const NOT_AN_ARCHIVE: &str =
    "it is not a tar or zip archive, plain or compressed with gzip, bzip2, xz, lzip or zstd";

/// Which permissions the unpacked files get.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Modes {
    /// No set-user-id bits, and nothing writable by others.
    Restricted,
    Exact,
}

/// Unpacks a stream that is not compressed.
pub fn unpack_tar(
    stream: impl Read,
    into: &Path,
    limits: UnpackLimits,
    modes: Modes,
) -> Result<()> {
    let mut target = TargetDir::new(into, limits)?;
    let allowance = Cell::new(MAX_HEADER_BYTES);
    let mut archive = Archive::new(LimitedReader {
        inner: stream,
        allowance: &allowance,
    });

    let mut needing_exact_mode = Vec::new();
    for (index, entry) in archive.entries()?.enumerate() {
        let mut entry = match entry {
            Ok(entry) => entry,
            Err(error) if index == 0 && is_bad_first_block(&error, allowance.get()) => {
                bail!(NOT_AN_ARCHIVE)
            }
            Err(error) => return Err(error).context(DAMAGED),
        };

        target.admit(entry.size())?;
        allowance.set(entry.size() + MAX_HEADER_BYTES);

        let unpacked = unpack_member(&mut entry, &mut target)?;
        if modes == Modes::Exact
            && let Some(member) = unpacked
        {
            needing_exact_mode.push(member);
        }
    }

    // A decompressor checks its checksum only once it is read to the end.
    allowance.set(MAX_PADDING_BYTES);
    io::copy(&mut archive.into_inner(), &mut io::sink()).context(DAMAGED)?;

    // Sets children's modes before their parents', since a directory's mode may deny access to it.
    for member in needing_exact_mode.iter().rev() {
        target.set_exact_mode(member)?;
    }
    target.finish()
}

/// Whether the tar crate rejected the stream on its first block alone.
fn is_bad_first_block(error: &io::Error, allowance_left: u64) -> bool {
    let bytes_read = MAX_HEADER_BYTES - allowance_left;
    error.kind() == ErrorKind::Other && bytes_read <= BLOCK_BYTES
}

/// Unpacks one member, and returns its header. `None` for devices, volume labels and global
/// headers, which are skipped.
fn unpack_member(
    entry: &mut Entry<impl Read>,
    target: &mut TargetDir,
) -> Result<Option<MemberHeader>> {
    let name = entry.path()?.into_owned();
    let link_target = entry.link_name()?.unwrap_or_default().into_owned();
    let member = MemberHeader {
        name,
        size: entry.size(),
        mode: entry.header().mode().unwrap_or(0o644),
        modified: modification_time(entry),
    };

    match entry.header().entry_type() {
        EntryType::Directory => target.directory(&member)?,
        // Before POSIX, a trailing slash was the only mark of a directory.
        EntryType::Regular if entry.path_bytes().ends_with(b"/") => target.directory(&member)?,
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            return unpack_file(entry, member, target).map(Some);
        }
        EntryType::Symlink => target.symlink(&member.name, &link_target)?,
        EntryType::Link => target.hard_link(&member.name, &link_target)?,
        EntryType::Fifo => target.fifo(&member.name)?,
        _ => return Ok(None),
    }
    Ok(Some(member))
}

/// Unpacks a regular or sparse file. Returns its true name and size, which differ from the member's
/// for a sparse file.
fn unpack_file(
    entry: &mut Entry<impl Read>,
    member: MemberHeader,
    target: &mut TargetDir,
) -> Result<MemberHeader> {
    let Some(records) = SparseRecords::of(entry) else {
        target.file(&member, entry)?;
        return Ok(member);
    };

    let content = SparseFile::new(&records, entry).context("a sparse member is damaged")?;
    let expanded = MemberHeader {
        name: records.real_name().unwrap_or(&member.name).to_owned(),
        size: content.size,
        ..member
    };
    target.admit(expanded.size)?;
    target.file(&expanded, content)?;
    Ok(expanded)
}

fn modification_time(entry: &mut Entry<impl Read>) -> FileTime {
    if let Some(exact) = pax_modification_time(entry) {
        return exact;
    }
    let seconds = entry.header().mtime().unwrap_or(0);
    FileTime::from_unix_time(seconds as i64, 0)
}

/// The modification time from a pax record. Only that record has fractions of a second, which make
/// compares.
fn pax_modification_time(entry: &mut Entry<impl Read>) -> Option<FileTime> {
    // Asking a global header for its records would read all of it into memory.
    if entry.header().entry_type() == EntryType::XGlobalHeader {
        return None;
    }

    let mut records = entry.pax_extensions().ok()??.flatten();
    let record = records.find(|record| record.key() == Ok("mtime"))?;
    let text = record.value().ok()?;

    let (seconds, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let nanoseconds = format!("{fraction:0<9}").get(..9)?.parse().ok()?;
    Some(FileTime::from_unix_time(seconds.parse().ok()?, nanoseconds))
}

/// Fails once more than `allowance` is read. The allowance is shared so that it can be renewed for
/// each member while the tar crate owns this reader.
struct LimitedReader<'a, R> {
    inner: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;

        let Some(left) = self.allowance.get().checked_sub(length as u64) else {
            let cause = "a header or the padding is larger than any real one";
            return Err(io::Error::other(cause));
        };
        self.allowance.set(left);
        Ok(length)
    }
}
