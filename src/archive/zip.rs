//! Reads a zip archive, and hands its members to a [`TargetDir`].

use super::target_dir::{MemberHeader, TargetDir, UnpackLimits};
use anyhow::Result;
use filetime::FileTime;
use jiff::civil;
use jiff::tz::TimeZone;
use std::ffi::OsString;
use std::fs::File;
use std::io::{BufReader, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use zip::ZipArchive;

const MAX_LINK_BYTES: u64 = 4096;

pub(super) fn unpack_zip(path: &Path, into: &Path, limits: UnpackLimits) -> Result<()> {
    let mut target = TargetDir::new(into, limits)?;
    let mut archive = ZipArchive::new(BufReader::new(File::open(path)?))?;

    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        target.admit(entry.size())?;

        let name = with_forward_slashes(entry.name_raw());
        let is_dir = name.ends_with(b"/");
        let seconds = entry.last_modified().and_then(seconds_since_epoch);
        let member = MemberHeader {
            name: path_from(name),
            size: entry.size(),
            mode: match stated_mode(entry.unix_mode()) {
                Some(mode) if is_dir => mode | 0o111,
                Some(mode) => mode,
                None if is_dir => 0o755,
                None => 0o644,
            },
            modified: FileTime::from_unix_time(seconds.unwrap_or(0), 0),
        };

        if is_dir {
            target.directory(&member)?;
        } else if entry.is_symlink() {
            target.symlink(&member.name, &read_link_target(entry)?)?;
        } else {
            target.file(&member, &mut entry)?;
        }
    }
    target.finish()
}

/// Replaces the backslashes with which old Windows tools separate directories.
fn with_forward_slashes(name: &[u8]) -> Vec<u8> {
    let convert = |&byte: &u8| if byte == b'\\' { b'/' } else { byte };
    name.iter().map(convert).collect()
}

/// The member's mode. `None` if it has no permission bits, as when the archiver did not fill it in.
fn stated_mode(mode: Option<u32>) -> Option<u32> {
    mode.filter(|mode| (mode & 0o777) != 0)
}

/// Converts a zip time, which has no zone. It is read as UTC, so that every machine gets the same
/// result.
fn seconds_since_epoch(time: zip::DateTime) -> Option<i64> {
    let date = civil::Date::new(time.year() as i16, time.month() as i8, time.day() as i8).ok()?;
    let clock = civil::Time::new(
        time.hour() as i8,
        time.minute() as i8,
        time.second() as i8,
        0,
    );

    let in_utc = date
        .to_datetime(clock.ok()?)
        .to_zoned_datetime(TimeZone::UTC);
    Some(in_utc.ok()?.timestamp().as_second())
}

/// Reads a link's target, which zip stores as the member's content.
fn read_link_target(content: impl Read) -> Result<PathBuf> {
    let mut bytes = Vec::new();
    content.take(MAX_LINK_BYTES).read_to_end(&mut bytes)?;
    Ok(path_from(bytes))
}

fn path_from(bytes: Vec<u8>) -> PathBuf {
    OsString::from_vec(bytes).into()
}
