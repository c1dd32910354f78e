//! What is recorded about an installed package. docs/stored-formats.md describes the file.

use crate::error::PathContext;
use crate::recipe::BuildType;
use crate::recipe::package::DependencyKind;
use crate::store::formats;
use crate::{digest, store};
use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use std::fs::Metadata;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecordHeader {
    pub name: String,
    pub version: String,
    pub description: String,
    pub license: String,
    pub build_type: BuildType,
    /// The package's own `PREFIX`.
    pub prefix: PathBuf,
    /// The digest of everything that went in, and of everything that came out.
    pub fingerprint: String,
    pub output: String,
    /// The user asked for it; otherwise it came in as a dependency.
    pub manual: bool,
    pub built_with: Vec<BuiltWith>,
    pub sources: Vec<SourceOrigin>,
    pub triggers: Vec<String>,
    /// Its line in `pkglist.<build_type>`.
    pub listed_as: Option<String>,
    /// Each staging directory, and where it was merged to.
    pub stages: Vec<(PathBuf, PathBuf)>,
    pub samples: Vec<String>,
    pub links_usr: bool,
    pub files: usize,
    pub size: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BuiltWith {
    pub name: String,
    pub version: String,
    pub need: DependencyKind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SourceOrigin {
    pub url: String,
    pub sha256: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Content {
    Dir,
    File {
        size: u64,
        sha256: String,
    },
    Link {
        #[serde(with = "store::path")]
        target: PathBuf,
    },
    Fifo,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// Relative to the prefix, with no link on the way; absolute if it lies outside.
    #[serde(with = "store::path")]
    pub path: PathBuf,
    #[serde(flatten)]
    pub content: Content,
    pub mode: u32,
    /// The user's copy of a sample configuration, theirs to change.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub config: bool,
}

impl Content {
    /// `watch` sees a file's bytes as they are hashed.
    pub fn read(path: &Path, meta: &Metadata, watch: impl FnMut(&[u8])) -> Result<Self> {
        Ok(if meta.is_dir() {
            Self::Dir
        } else if meta.is_symlink() {
            Self::Link {
                target: std::fs::read_link(path).at("read", path)?,
            }
        } else if meta.is_file() {
            let sha256 = digest::of_reader(std::fs::File::open(path).at("read", path)?, watch)
                .at("read", path)?;
            Self::File {
                size: meta.len(),
                sha256,
            }
        } else if meta.file_type().is_fifo() {
            Self::Fifo
        } else {
            bail!(
                "{} is a device or a socket, which a package cannot hold",
                path.display()
            )
        })
    }

    /// `None` if nothing is there.
    pub fn at(path: &Path) -> Result<Option<Self>> {
        crate::fs::lstat(path)
            .map(|meta| Self::read(path, &meta, |_| {}))
            .transpose()
    }

    pub fn is_dir(&self) -> bool {
        *self == Self::Dir
    }
}

pub struct Record {
    pub header: RecordHeader,
    pub entries: Vec<Entry>,
}

impl Record {
    pub fn load(path: &Path) -> Result<Option<Self>> {
        formats::RECORD
            .open(path)?
            .map(|mut reader| {
                Ok(Self {
                    header: reader.require()?,
                    entries: reader.rest()?,
                })
            })
            .transpose()
    }
}
