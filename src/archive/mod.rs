//! Unpacks tar and zip archives, whose format is told by content.

mod sparse;
mod target_dir;

pub use self::target_dir::Limits;

use crate::archive::sparse::Sparse;
use crate::archive::target_dir::TargetDir;
use crate::error::PathContext;
use anyhow::{Context, Result, bail};
use filetime::FileTime;
use liblzma::stream::{CONCATENATED, Stream};
use std::cell::Cell;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use tar::EntryType;

/// Enough for `xz -9` and `zstd --long=29`.
const MAX_DECODER_MEMORY: u64 = 512 << 20;
/// The tar crate holds a member's long name and extended header in memory.
const MAX_HEADER: u64 = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Modes {
    /// No set-user-id bits, and nothing writable by others.
    Tamed,
    Exact,
}

fn head(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(512).read_to_end(&mut bytes));
    bytes
}

pub fn is_web_page(path: &Path) -> bool {
    let start = String::from_utf8_lossy(&head(path))
        .trim_start()
        .to_ascii_lowercase();
    ["<!doctype html", "<html", "<head", "<body"]
        .iter()
        .any(|tag| start.starts_with(tag))
}

/// The file's content with its compression, if any, undone. Servers sometimes add a second layer.
pub fn decompressed(path: &Path) -> Result<Box<dyn BufRead>> {
    decompress(Box::new(BufReader::with_capacity(
        64 * 1024,
        File::open(path).at("read", path)?,
    )))
}

pub fn decompress<'a>(mut stream: Box<dyn BufRead + 'a>) -> Result<Box<dyn BufRead + 'a>> {
    use liblzma::bufread::XzDecoder;
    for _ in 0..2 {
        let decoder: Box<dyn Read> = match stream.fill_buf()? {
            [0x1f, 0x8b, ..] => Box::new(Gzip(Some(flate2::bufread::GzDecoder::new(stream)))),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => {
                Box::new(bzip2::bufread::MultiBzDecoder::new(stream))
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] | [0x5d, 0, 0, ..] => {
                Box::new(XzDecoder::new_stream(
                    stream,
                    Stream::new_auto_decoder(MAX_DECODER_MEMORY, CONCATENATED)?,
                ))
            }
            [b'L', b'Z', b'I', b'P', 0 | 1, ..] => Box::new(XzDecoder::new_stream(
                stream,
                Stream::new_lzip_decoder(MAX_DECODER_MEMORY, CONCATENATED)?,
            )),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::with_buffer(stream)?;
                decoder.window_log_max(MAX_DECODER_MEMORY.ilog2())?;
                Box::new(decoder)
            }
            _ => break,
        };
        stream = Box::new(BufReader::with_capacity(64 * 1024, decoder));
    }
    Ok(stream)
}

/// Reads every gzip stream and, as `gzip` does, ignores the padding that tape blocks leave after the last.
struct Gzip<R>(Option<flate2::bufread::GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.0 {
            let length = decoder.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let more = decoder.get_mut().fill_buf()?.starts_with(&[0x1f]);
            self.0 = self
                .0
                .take()
                .filter(|_| more)
                .map(|done| flate2::bufread::GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

pub fn unpack(path: &Path, into: &Path, limits: Limits) -> Result<()> {
    let unpack = || match &head(path)[..] {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            unpack_zip(path, TargetDir::new(into, limits)?)
        }
        [] => bail!("it is empty"),
        _ if is_web_page(path) => bail!("it is a web page, not an archive"),
        _ => unpack_tar(decompressed(path)?, into, limits, Modes::Tamed),
    };
    unpack().at("unpack", path)
}

/// Fails once more than `allowance` is read.
struct Metered<'a, R> {
    inner: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        let left = self.allowance.get().checked_sub(length as u64);
        self.allowance.set(left.ok_or_else(|| {
            io::Error::other("a header or the padding is larger than any real one")
        })?);
        Ok(length)
    }
}

pub fn unpack_tar(stream: impl Read, into: &Path, limits: Limits, modes: Modes) -> Result<()> {
    let (mut target, allowance) = (TargetDir::new(into, limits)?, Cell::new(MAX_HEADER));
    let mut archive = tar::Archive::new(Metered {
        inner: stream,
        allowance: &allowance,
    });
    let mut exact_modes = Vec::new();
    for (index, entry) in archive.entries()?.enumerate() {
        let mut entry = match entry {
            Err(error)
                if index == 0
                    && error.kind() == io::ErrorKind::Other
                    && allowance.get() >= MAX_HEADER - 512 =>
            {
                bail!(
                    "it is not a tar or zip archive, plain or compressed with gzip, bzip2, xz, lzip or zstd"
                )
            }
            entry => entry.context("it is truncated or damaged")?,
        };
        let (size, kind) = (entry.size(), entry.header().entry_type());
        target.admit(size)?;
        allowance.set(size + MAX_HEADER);
        let (name, link) = (
            entry.path()?.into_owned(),
            entry.link_name()?.unwrap_or_default().into_owned(),
        );
        let (mode, time) = (entry.header().mode().unwrap_or(0o644), time_of(&mut entry));
        match kind {
            EntryType::Directory => target.directory(&name, mode, time)?,
            // Before POSIX, only the slash told a directory.
            EntryType::Regular if entry.path_bytes().ends_with(b"/") => {
                target.directory(&name, mode, time)?
            }
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                let records = sparse::records(&mut entry);
                if records.is_empty() {
                    target.file(&name, mode, time, size, &mut entry)?;
                } else {
                    let mut file =
                        Sparse::new(&records, &mut entry).context("a sparse member is damaged")?;
                    target.admit(file.size)?;
                    target.file(
                        &file.name.take().unwrap_or(name.clone()),
                        mode,
                        time,
                        file.size,
                        file,
                    )?;
                }
            }
            EntryType::Symlink => target.symlink(&name, &link)?,
            EntryType::Link => target.hard_link(&name, &link)?,
            EntryType::Fifo => target.fifo(&name)?,
            // Devices, volume labels and global headers.
            _ => continue,
        }
        if modes == Modes::Exact {
            exact_modes.push((name, mode & 0o7777));
        }
    }
    // Only now does the decompressor reach its checksum.
    allowance.set(64 * MAX_HEADER);
    io::copy(&mut archive.into_inner(), &mut io::sink()).context("it is truncated or damaged")?;
    exact_modes
        .iter()
        .rev()
        .try_for_each(|(name, mode)| target.set_mode(name, *mode))?;
    target.finish()
}

fn pax_value<R: Read>(entry: &mut tar::Entry<R>, wanted: impl Fn(&str) -> bool) -> Option<String> {
    let mut records = entry.pax_extensions().ok()??.flatten();
    records
        .find(|record| record.key().is_ok_and(&wanted))?
        .value()
        .ok()
        .map(String::from)
}

/// Fractions of a second count: make compares them.
fn time_of<R: Read>(entry: &mut tar::Entry<R>) -> FileTime {
    let is_member = entry.header().entry_type() != EntryType::XGlobalHeader;
    let exact = is_member
        .then(|| pax_value(entry, |key| key == "mtime"))
        .flatten()
        .and_then(|text| {
            let (seconds, fraction) = text.split_once('.').unwrap_or((&text, "0"));
            Some(FileTime::from_unix_time(
                seconds.parse().ok()?,
                format!("{fraction:0<9}").get(..9)?.parse().ok()?,
            ))
        });
    exact.unwrap_or_else(|| FileTime::from_unix_time(entry.header().mtime().unwrap_or(0) as i64, 0))
}

fn unpack_zip(path: &Path, mut target: TargetDir) -> Result<()> {
    let mut archive = zip::ZipArchive::new(BufReader::new(File::open(path)?))?;
    for index in 0..archive.len() {
        let mut member = archive.by_index(index)?;
        target.admit(member.size())?;
        // Old Windows tools separate with backslashes.
        let name: Vec<u8> = member
            .name_raw()
            .iter()
            .map(|&byte| if byte == b'\\' { b'/' } else { byte })
            .collect();
        let (is_dir, name) = (name.ends_with(b"/"), Path::new(OsStr::from_bytes(&name)));
        let mode = member
            .unix_mode()
            .filter(|mode| mode & 0o777 != 0)
            .unwrap_or(if is_dir { 0o755 } else { 0o644 });
        let civil = member.last_modified().and_then(|t| {
            jiff::civil::DateTime::new(
                t.year() as i16,
                t.month() as i8,
                t.day() as i8,
                t.hour() as i8,
                t.minute() as i8,
                t.second() as i8,
                0,
            )
            .ok()
        });
        let seconds = civil
            .and_then(|time| time.to_zoned_datetime(jiff::tz::TimeZone::UTC).ok())
            .map_or(0, |time| time.timestamp().as_second());
        let time = FileTime::from_unix_time(seconds, 0);
        if is_dir {
            target.directory(name, mode | 0o111, time)?;
        } else if member.is_symlink() {
            let mut link = Vec::new();
            member.by_ref().take(4096).read_to_end(&mut link)?;
            target.symlink(name, Path::new(OsStr::from_bytes(&link)))?;
        } else {
            target.file(name, mode, time, member.size(), &mut member)?;
        }
    }
    target.finish()
}
