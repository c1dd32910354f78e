//! The format of a cache entry.
//!
//! The file `PACKAGE-KEY.entry` starts with the line `crossmill cache 1 KEY SHA256 SIGNATURE`. The
//! rest is a zstd tarball of the staging directories, and `SHA256` is its digest. The signature
//! covers the claim, which is all that comes before it on the line.

use super::signing::SigningKeys;
use super::tarball::{StageTarball, restore_owners};
use crate::archive::{Modes, UnpackLimits};
use crate::{archive, digest};
use anyhow::{Result, bail, ensure};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// What the two staging directories are called in the tarball.
pub const STAGE_NAMES: [&str; 2] = ["destdir", "destdir_host"];

const EXTENSION: &str = ".entry";
const KEY_DIGITS: usize = 64;
const MAX_HEADER_SIZE: u64 = 1024;
const COMPRESSION_LEVEL: i32 = 3;

/// The file name of a package's entry.
pub fn name(package: &str, key: &str) -> String {
    format!("{package}-{key}{EXTENSION}")
}

/// Whether [`name`] could have made this file name.
pub fn is_name(file_name: &str) -> bool {
    let Some(stem) = file_name.strip_suffix(EXTENSION) else {
        return false;
    };
    let Some((_package, key)) = stem.rsplit_once('-') else {
        return false;
    };
    key.len() == KEY_DIGITS && hex::decode(key).is_ok()
}

/// Makes an entry of the staging directories, as a nameless file in `scratch_dir`.
pub fn pack(
    stages: &[PathBuf; 2],
    key: &str,
    signing_keys: &SigningKeys,
    scratch_dir: &Path,
) -> Result<File> {
    let mut tarball = pack_tarball(stages, scratch_dir)?;
    let mut file = tempfile::tempfile_in(scratch_dir)?;

    tarball.rewind()?;
    let sha256 = digest::of_reader(&tarball, |_| {})?;
    let claim = format!("crossmill cache 1 {key} {sha256}");
    writeln!(file, "{claim} {}", signing_keys.sign(&claim))?;

    tarball.rewind()?;
    std::io::copy(&mut tarball, &mut file)?;

    file.rewind()?;
    Ok(file)
}

fn pack_tarball(stages: &[PathBuf; 2], scratch_dir: &Path) -> Result<File> {
    let file = tempfile::tempfile_in(scratch_dir)?;
    let mut tarball = StageTarball::new(zstd::Encoder::new(file, COMPRESSION_LEVEL)?);
    for (stage_name, stage) in STAGE_NAMES.iter().zip(stages) {
        tarball.add_stage(stage_name, stage)?;
    }

    let encoder = tarball.finish()?;
    Ok(encoder.finish()?)
}

/// Nothing is unpacked until the key, the signature and the digest have been checked.
pub fn unpack(
    mut file: File,
    key: &str,
    signing_keys: &SigningKeys,
    into: &Path,
    limits: UnpackLimits,
) -> Result<()> {
    let header = read_header(&mut file)?;
    let tarball_start = SeekFrom::Start(header.len() as u64);
    let claimed_sha256 = check_header(&String::from_utf8_lossy(&header), key, signing_keys)?;

    file.seek(tarball_start)?;
    let sha256 = digest::of_reader(&file, |_| {})?;
    ensure!(
        sha256 == claimed_sha256,
        "it is damaged: its digest is wrong"
    );

    file.seek(tarball_start)?;
    archive::unpack_tar(zstd::Decoder::new(file)?, into, limits, Modes::Exact)?;

    for stage_name in STAGE_NAMES {
        let stage = into.join(stage_name);
        ensure!(!stage.is_symlink(), "its staging directory is a link");
    }
    restore_owners(into)
}

/// The first line, with its newline.
fn read_header(file: &mut File) -> Result<Vec<u8>> {
    file.rewind()?;

    let mut header = Vec::new();
    let mut reader = BufReader::new(file).take(MAX_HEADER_SIZE);
    reader.read_until(b'\n', &mut header)?;
    Ok(header)
}

/// Checks the key and the signature, and returns the digest that the tarball must have.
fn check_header(header: &str, key: &str, signing_keys: &SigningKeys) -> Result<String> {
    let (claim, signature) = header.trim_end().rsplit_once(' ').unwrap_or_default();
    let words: Vec<&str> = claim.split(' ').collect();
    let ["crossmill", "cache", "1", claimed_key, sha256] = words[..] else {
        bail!("it is damaged, or no cache entry");
    };

    ensure!(claimed_key == key, "it is the entry of another build");
    signing_keys.verify(claim, signature)?;
    Ok(sha256.into())
}

#[cfg(test)]
mod tests {
    use super::{is_name, name};

    #[test]
    fn only_a_name_with_a_whole_key_is_that_of_an_entry() {
        assert!(is_name(&name("lib-z", &"0a".repeat(32))));
        assert!(!is_name(&name("lib-z", "0a")));
        assert!(!is_name("notes.entry"));
    }
}
