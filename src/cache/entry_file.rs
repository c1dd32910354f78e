//! The format of a cache entry.
//!
//! The file `PACKAGE-KEY.entry` starts with the line `crossmill cache 2 KEY SHA256 SIGNATURE`. Its
//! body is a line with the manifest in JSON, and then a zstd tarball of the stages. `SHA256` is the
//! body's digest. The signature covers the claim, which is all that comes before it on the line.
//! Version 1 has no manifest.

use super::manifest::Manifest;
use super::signing::SigningKeys;
use super::tarball::{StageTarball, restore_owners};
use crate::archive::{Modes, UnpackLimits};
use crate::{archive, digest};
use anyhow::{Context, Result, bail, ensure};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What the two stages are called in the tarball.
pub const STAGE_NAMES: [&str; 2] = ["destdir", "destdir_host"];

const EXTENSION: &str = ".entry";
const KEY_DIGITS: usize = 64;
const MAX_HEADER_SIZE: u64 = 1024;
const MAX_MANIFEST_SIZE: u64 = 16 << 20;
const COMPRESSION_LEVEL: i32 = 3;
const DAMAGED: &str = "it is damaged, or no cache entry";

/// An entry whose key, signature and digest are right.
pub struct CheckedEntry {
    pub key: String,
    pub manifest: Manifest,
    file: Arc<File>,
    tarball_start: u64,
}

/// What comes before the tarball.
struct EntryHead {
    claim: String,
    signature: String,
    key: String,
    sha256: String,
    manifest: Manifest,
    body_start: u64,
    tarball_start: u64,
}

/// Reads without moving the file's own position, so that threads can share the file.
struct ReaderAt<'a> {
    file: &'a File,
    position: u64,
}

/// The file name of a package's entry.
pub fn name(package: &str, key: &str) -> String {
    format!("{package}-{key}{EXTENSION}")
}

/// The package of an entry. `None` unless [`name`] could have made this file name.
pub fn package_in_name(file_name: &str) -> Option<&str> {
    let (package, key) = file_name.strip_suffix(EXTENSION)?.rsplit_once('-')?;
    (key.len() == KEY_DIGITS && hex::decode(key).is_ok()).then_some(package)
}

/// Makes an entry of the stages, as a nameless file in `scratch_dir`.
pub fn pack(
    manifest: &Manifest,
    stages: &[PathBuf],
    key: &str,
    signing_keys: &SigningKeys,
    scratch_dir: &Path,
) -> Result<File> {
    let mut body = pack_body(manifest, stages, scratch_dir)?;
    let mut file = tempfile::tempfile_in(scratch_dir)?;

    body.rewind()?;
    let sha256 = digest::of_reader(&body, |_| {})?;
    let claim = format!("crossmill cache 2 {key} {sha256}");
    writeln!(file, "{claim} {}", signing_keys.sign(&claim))?;

    body.rewind()?;
    io::copy(&mut body, &mut file)?;

    file.rewind()?;
    Ok(file)
}

fn pack_body(manifest: &Manifest, stages: &[PathBuf], scratch_dir: &Path) -> Result<File> {
    let mut file = tempfile::tempfile_in(scratch_dir)?;
    writeln!(file, "{}", serde_json::to_string(manifest)?)?;

    let mut tarball = StageTarball::new(zstd::Encoder::new(file, COMPRESSION_LEVEL)?);
    for (stage_name, stage) in STAGE_NAMES.iter().zip(stages) {
        tarball.add_stage(stage_name, stage)?;
    }

    let encoder = tarball.finish()?;
    Ok(encoder.finish()?)
}

/// The entry's manifest, without any check.
pub fn read_manifest(file: &File) -> Result<Manifest> {
    Ok(read_head(file)?.manifest)
}

pub fn check(file: Arc<File>, key: &str, signing_keys: &SigningKeys) -> Result<CheckedEntry> {
    let head = read_head(&file)?;
    ensure!(head.key == key, "it is the entry of another build");
    signing_keys.verify(&head.claim, &head.signature)?;

    let sha256 = digest::of_reader(ReaderAt::new(&file, head.body_start), |_| {})?;
    ensure!(sha256 == head.sha256, "it is damaged: its digest is wrong");

    Ok(CheckedEntry {
        key: head.key,
        manifest: head.manifest,
        file,
        tarball_start: head.tarball_start,
    })
}

impl CheckedEntry {
    pub fn unpack(&self, into: &Path, limits: UnpackLimits) -> Result<()> {
        let tarball = zstd::Decoder::new(ReaderAt::new(&self.file, self.tarball_start))?;
        archive::unpack_tar(tarball, into, limits, Modes::Exact)?;

        for stage_name in STAGE_NAMES {
            let stage = into.join(stage_name);
            ensure!(!stage.is_symlink(), "its staging directory is a link");
        }
        restore_owners(into)
    }
}

fn read_head(file: &File) -> Result<EntryHead> {
    let mut reader = BufReader::new(ReaderAt::new(file, 0));
    let header = read_line(&mut reader, MAX_HEADER_SIZE)?;

    let text = String::from_utf8_lossy(&header);
    let (claim, signature) = text.trim_end().rsplit_once(' ').unwrap_or_default();
    let words: Vec<&str> = claim.split(' ').collect();
    let ["crossmill", "cache", version @ ("1" | "2"), key, sha256] = words[..] else {
        bail!(DAMAGED);
    };

    let mut manifest = Manifest::default();
    let mut tarball_start = header.len();
    if version != "1" {
        let line = read_line(&mut reader, MAX_MANIFEST_SIZE)?;
        manifest = serde_json::from_slice(&line).ok().context(DAMAGED)?;
        tarball_start += line.len();
    }

    Ok(EntryHead {
        claim: claim.into(),
        signature: signature.into(),
        key: key.into(),
        sha256: sha256.into(),
        manifest,
        body_start: header.len() as u64,
        tarball_start: tarball_start as u64,
    })
}

/// Reads one line, with its newline.
fn read_line(reader: impl BufRead, max_size: u64) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    reader.take(max_size).read_until(b'\n', &mut line)?;
    Ok(line)
}

impl<'a> ReaderAt<'a> {
    fn new(file: &'a File, position: u64) -> Self {
        Self { file, position }
    }
}

impl Read for ReaderAt<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read_at(buffer, self.position)?;
        self.position += length as u64;
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::{name, package_in_name};

    #[test]
    fn only_a_name_with_a_whole_key_is_that_of_an_entry() {
        let whole = name("lib-z", &"0a".repeat(32));
        assert_eq!(package_in_name(&whole), Some("lib-z"));
        assert_eq!(package_in_name(&name("lib-z", "0a")), None);
        assert_eq!(package_in_name("notes.entry"), None);
    }
}
