//! A cache entry: the line `crossmill cache 1 KEY SHA256 SIGNATURE`, then a zstd tarball of the staging directories.

use super::signing::Keys;
use crate::archive::{Limits, Modes};
use crate::prefix::stage::Stage;
use crate::prefix::tar_members;
use crate::{archive, digest};
use anyhow::{Result, bail, ensure};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// What the two staging directories are called in the tarball.
pub const FOLDERS: [&str; 2] = ["destdir", "destdir_host"];

/// The members' time. Not 0, which some programs take for a missing file.
const TIME: u64 = 1_000_000_000;

/// Returns a nameless file in `scratch`.
pub fn pack(stages: &[PathBuf; 2], key: &str, keys: &Keys, scratch: &Path) -> Result<File> {
    let mut tar = tar::Builder::new(zstd::Encoder::new(tempfile::tempfile_in(scratch)?, 3)?);
    for (folder, stage) in FOLDERS.iter().zip(stages) {
        for entry in Stage::scan(stage, stage)?.entries {
            tar_members::add(
                &mut tar,
                &Path::new(folder).join(&entry.path),
                &entry,
                &stage.join(&entry.path),
                TIME,
            )?;
        }
    }
    let (mut body, mut file) = (tar.into_inner()?.finish()?, tempfile::tempfile_in(scratch)?);
    body.rewind()?;
    let claim = format!(
        "crossmill cache 1 {key} {}",
        digest::of_reader(&body, |_| {})?
    );
    writeln!(file, "{claim} {}", keys.sign(&claim))?;
    body.rewind()?;
    std::io::copy(&mut body, &mut file)?;
    file.rewind()?;
    Ok(file)
}

/// Nothing is unpacked until the key, the signature and the digest have been checked.
pub fn unpack(mut file: File, key: &str, keys: &Keys, into: &Path, limits: Limits) -> Result<()> {
    let mut line = Vec::new();
    file.rewind()?;
    let start = BufReader::new(&file)
        .take(1024)
        .read_until(b'\n', &mut line)? as u64;
    let line = String::from_utf8_lossy(&line);
    let (claim, signature) = line.trim_end().rsplit_once(' ').unwrap_or_default();
    let ["crossmill", "cache", "1", its_key, sha256] = claim.split(' ').collect::<Vec<_>>()[..]
    else {
        bail!("it is damaged, or no cache entry")
    };
    ensure!(its_key == key, "it is the entry of another build");
    keys.verify(claim, signature)?;
    file.seek(SeekFrom::Start(start))?;
    ensure!(
        digest::of_reader(&file, |_| {})? == sha256,
        "it is damaged: its digest is wrong"
    );
    file.seek(SeekFrom::Start(start))?;
    archive::unpack_tar(zstd::Decoder::new(file)?, into, limits, Modes::Exact)?;
    ensure!(
        !FOLDERS.iter().any(|folder| into.join(folder).is_symlink()),
        "its staging directory is a link"
    );
    Ok(())
}
