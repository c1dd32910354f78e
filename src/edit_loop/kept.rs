//! Stores a step's results with what they were made from, and says whether they still hold.

use super::listing::{FileVersion, Listing};
use super::stat_calls;
use super::written::{Written, WrittenFiles};
use crate::error::PathContext;
use crate::named::Named;
use crate::recipe::Step;
use crate::store::{self, Store, formats};
use crate::time::modified_at;
use crate::{digest, fs};
use anyhow::{Context, Result, bail, ensure};
use filetime::FileTime;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

/// The steps whose results are kept.
pub const KEPT_STEPS: [Step; 2] = [Step::ConfigureAutotools, Step::Configure];

/// The fastest level, since every cold build pays for it.
const COMPRESSION_LEVEL: i32 = 1;

/// A larger file is data, and is not searched for commands.
const MAX_SCRIPT_BYTES: u64 = 16 << 20;

/// What a step has met.
#[derive(Serialize, Deserialize)]
pub(super) struct Conditions {
    /// The digest of the inputs, variables and environment.
    pub key: String,
    /// When the step began, on the clock that stamps files.
    pub began: i64,
    /// That of its [`Listing`].
    pub layout: String,
    pub used: Vec<UsedFile>,
}

/// A file that the step has opened, changed or removed, as it was before.
#[derive(Serialize, Deserialize)]
pub(super) struct UsedFile {
    #[serde(with = "store::path")]
    pub path: PathBuf,
    pub version: FileVersion,
}

/// The line of JSON before the compressed content.
#[derive(Serialize, Deserialize)]
struct ResultsHeader {
    #[serde(flatten)]
    conditions: Conditions,
    written: Vec<Written>,
    content_sha256: String,
}

/// The results of a step's last real run.
pub struct KeptResults {
    conditions: Conditions,
    written: WrittenFiles,
    /// The stored file, which also holds the written files' content.
    path: PathBuf,
    content_sha256: String,
    /// The packages that were installed by this time count as seen by the step.
    pub(super) renewed_at: i64,
}

impl KeptResults {
    /// `None` if nothing is kept.
    pub fn load(path: &Path) -> Result<Option<Self>> {
        let Some(mut lines) = formats::STEP_RESULTS.open(path)? else {
            return Ok(None);
        };
        let header: ResultsHeader = lines.require()?;

        Ok(Some(Self {
            conditions: header.conditions,
            written: WrittenFiles {
                changes: header.written,
            },
            path: path.into(),
            content_sha256: header.content_sha256,
            renewed_at: modified_at(&path.metadata().at("read", path)?),
        }))
    }

    /// Fails with the reason, unless the step would meet today what it met then.
    pub fn check(&self, key: &str, listing: &Listing) -> Result<()> {
        let conditions = &self.conditions;
        ensure!(conditions.key == key, "more than the source has changed");
        ensure!(
            conditions.layout == listing.layout,
            "a file was added, removed or emptied, or has another mode"
        );

        for used in &conditions.used {
            let today = listing.files.get(&used.path).map(|file| &file.version);
            let name = used.path.display();
            ensure!(today == Some(&used.version), "{name} has changed");
        }

        for used in &conditions.used {
            let path = listing.base_dir.join(&used.path);
            if fs::lstat(&path).is_some_and(|meta| meta.len() > MAX_SCRIPT_BYTES) {
                continue;
            }
            if let Some(call) = stat_calls::find(&fs::read(&path)?) {
                let name = used.path.display();
                bail!("{name} may ask for a file's size or time, with `{call}`");
            }
        }

        let content_sha256 = digest::of_reader(self.content()?, |_| {}).at("read", &self.path)?;
        let is_whole = content_sha256 == self.content_sha256;
        ensure!(is_whole, "{} is damaged", self.path.display());
        Ok(())
    }

    /// Puts the results into the directory that `listing` describes.
    pub fn restore(&self, listing: &Listing) -> Result<()> {
        self.written.restore(listing, self.content()?)
    }

    /// The content of each written file, one after the other.
    fn content(&self) -> Result<impl Read> {
        let lines = formats::STEP_RESULTS.open(&self.path)?;
        let mut lines = lines.context("they have been removed")?;
        lines.require::<IgnoredAny>()?;
        zstd::Decoder::with_buffer(lines.into_tail()).at("read", &self.path)
    }

    /// The files that the step has read, relative to the base directory.
    pub fn used_files(&self) -> impl Iterator<Item = &Path> {
        self.conditions.used.iter().map(|file| file.path.as_path())
    }

    /// The files that the step has read or written, relative to the base directory.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let written = self.written.changes.iter().map(|file| file.path.as_path());
        self.used_files().chain(written)
    }

    pub(super) fn began(&self) -> i64 {
        self.conditions.began
    }
}

/// Stores the `written` files, which are read from `base_dir`.
pub(super) fn save_results(
    path: &Path,
    conditions: Conditions,
    written: WrittenFiles,
    base_dir: &Path,
) -> Result<()> {
    fs::mkdirs_for(path)?;
    let compressed = tempfile::tempfile_in(fs::directory_of(path)).at("write", path)?;
    let mut encoder = zstd::Encoder::new(compressed, COMPRESSION_LEVEL)?;
    encoder.set_pledged_src_size(Some(written.size()))?;

    let mut hasher = Sha256::new();
    written.read_content(base_dir, |chunk| {
        hasher.update(chunk);
        encoder.write_all(chunk)
    })?;

    let header = ResultsHeader {
        conditions,
        written: written.changes,
        content_sha256: hex::encode(hasher.finalize()),
    };
    formats::STEP_RESULTS.save_with_tail(path, &header, encoder.finish().at("write", path)?)
}

/// Removes all that is kept for a package.
pub fn discard_results(store: &Store, package: &str) -> Result<()> {
    for step in KEPT_STEPS {
        fs::remove(&store.step_results(package, step.name()))?;
    }
    Ok(())
}

/// Declares the results at `path` good for the prefix as it is now, if they were saved or renewed
/// since `not_before`.
pub fn renew_results(path: &Path, not_before: i64) -> Result<()> {
    if fs::lstat(path).is_some_and(|meta| modified_at(&meta) >= not_before) {
        filetime::set_file_mtime(path, FileTime::now()).at("set the time of", path)?;
    }
    Ok(())
}
