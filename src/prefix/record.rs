//! What is recorded about an installed package. docs/stored-formats.md describes the file.

use crate::error::PathContext;
use crate::recipe::BuildType;
use crate::recipe::package::DependencyKind;
use crate::store::{self, formats};
use crate::target_layout::TargetLayout;
use crate::{digest, fs};
use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use std::fs::{File, Metadata};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// The suffix of a configuration file's sample: the copy that stays as the package delivered it.
pub(super) const SAMPLE_SUFFIX: &str = ".sample";

/// An installed package, and every file, link and directory that it owns.
pub struct Record {
    pub header: RecordHeader,
    pub entries: Vec<Entry>,
}

/// The first line of a record: all but the list of files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecordHeader {
    pub name: String,
    pub version: String,
    /// The recipe's revision for this version. Empty if its format has none.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub release: String,
    pub description: String,
    pub license: String,
    pub build_type: BuildType,
    /// The package's own `PREFIX`.
    pub prefix: PathBuf,
    /// The digest of everything that went in.
    pub fingerprint: String,
    /// The digest of everything that came out.
    pub output: String,
    /// Whether the user asked for it. Otherwise it was installed as a dependency.
    pub manual: bool,
    /// When it was installed, in microseconds since 1970. Of the packages that own a path, the
    /// latest has its file there. An upgrade keeps this time, unless it covers another package's
    /// file.
    #[serde(default)]
    pub installed_at: u64,
    pub built_with: Vec<BuiltWith>,
    pub sources: Vec<SourceOrigin>,
    /// The commands to run after it is installed or removed.
    pub triggers: Vec<String>,
    /// Its line in `pkglist.<build_type>`.
    pub listed_as: Option<String>,
    /// Each stage, and where it was merged to.
    pub stages: Vec<(PathBuf, PathBuf)>,
    /// Shell patterns for its configuration files.
    pub samples: Vec<String>,
    /// Whether it stages under `usr/`, which the prefix holds as a link to itself.
    pub links_usr: bool,
    /// Where its files lie on the target. `None` in the record of an earlier release.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layout: Option<TargetLayout>,
    /// How many of its entries are not directories.
    pub files: usize,
    /// The size of its regular files, in bytes.
    pub size: u64,
}

/// A dependency, at the version that was installed during the build.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BuiltWith {
    pub name: String,
    pub version: String,
    pub need: DependencyKind,
}

/// Where one of a package's sources came from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SourceOrigin {
    pub url: String,
    pub sha256: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blake3: Option<String>,
    /// For a repository, the program that reads it: `git`, `svn`, `cvs`, `hg` or `fossil`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vcs: Option<String>,
    /// The git commit that was built, or the revision that the recipe asked another system for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub revision: Option<String>,
    /// When that git commit was made, in seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub committed_at: Option<i64>,
}

/// One path that a package owns or has staged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// In a record, this is a record path: relative to the prefix, with the links in its parents
    /// resolved, or absolute if it lies outside the prefix.
    #[serde(with = "store::path")]
    pub path: PathBuf,
    #[serde(flatten)]
    pub content: Content,
    pub mode: u32,
    /// Whether it is a configuration file, which the user may change.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub config: bool,
}

/// The type of a file, with enough to tell it from any other of that type.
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

impl Record {
    /// Fills in the header's count and size of the files.
    pub(super) fn new(mut header: RecordHeader, entries: Vec<Entry>) -> Self {
        let files = entries.iter().filter(|entry| !entry.content.is_dir());
        header.files = files.count();
        header.size = entries.iter().map(|entry| entry.content.size()).sum();
        Self { header, entries }
    }

    pub fn load(path: &Path) -> Result<Option<Self>> {
        let Some(mut reader) = formats::RECORD.open(path)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            header: reader.require()?,
            entries: reader.rest()?,
        }))
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        formats::RECORD.save_with(path, &self.header, &self.entries)
    }
}

impl Content {
    /// What is at `path`, if anything is. A link is not followed.
    pub fn at(path: &Path) -> Result<Option<Self>> {
        match fs::lstat(path) {
            Some(meta) => Self::read(path, &meta, |_| {}).map(Some),
            None => Ok(None),
        }
    }

    /// Reads the content. `watch` sees a file's bytes as they are hashed.
    pub fn read(path: &Path, meta: &Metadata, watch: impl FnMut(&[u8])) -> Result<Self> {
        if meta.is_dir() {
            Ok(Self::Dir)
        } else if meta.is_symlink() {
            let target = std::fs::read_link(path).at("read", path)?;
            Ok(Self::Link { target })
        } else if meta.is_file() {
            let file = File::open(path).at("read", path)?;
            let size = meta.len();
            let sha256 = digest::of_reader(file.take(size), watch).at("read", path)?;
            Ok(Self::File { size, sha256 })
        } else if meta.file_type().is_fifo() {
            Ok(Self::Fifo)
        } else {
            let path = path.display();
            bail!("{path} is a device or a socket, which a package cannot hold")
        }
    }

    pub fn is_dir(&self) -> bool {
        matches!(self, Self::Dir)
    }

    /// Whether it is a regular file.
    pub fn is_file(&self) -> bool {
        matches!(self, Self::File { .. })
    }

    fn size(&self) -> u64 {
        match self {
            Self::File { size, .. } => *size,
            Self::Dir | Self::Link { .. } | Self::Fifo => 0,
        }
    }
}

/// A file's mode as an [`Entry`] holds it: without the bits for its type.
pub(super) fn permissions(meta: &Metadata) -> u32 {
    meta.mode() & 0o7777
}

#[cfg(test)]
impl Entry {
    /// An entry for a test: `dir/`, `link -> target`, or an empty file.
    pub fn example(text: &str) -> Self {
        let (path, content) = if let Some(dir) = text.strip_suffix('/') {
            (dir, Content::Dir)
        } else if let Some((link, target)) = text.split_once(" -> ") {
            (
                link,
                Content::Link {
                    target: target.into(),
                },
            )
        } else {
            (
                text,
                Content::File {
                    size: 0,
                    sha256: digest::of_bytes(""),
                },
            )
        };
        Self {
            path: path.into(),
            content,
            mode: 0o755,
            config: false,
        }
    }
}

#[cfg(test)]
impl RecordHeader {
    /// A header for a test: an automatically installed package without dependencies.
    pub fn example(name: &str) -> Self {
        let fields = serde_json::json!({
            "name": name, "version": "1", "description": "", "license": "", "build_type": "native",
            "prefix": "/prefix/native", "fingerprint": "", "output": "", "manual": false,
            "built_with": [], "sources": [], "triggers": [], "stages": [], "samples": [],
            "links_usr": false, "files": 0, "size": 0,
        });
        serde_json::from_value(fields).unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::{Entry, Record, RecordHeader};
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    #[test]
    fn a_record_keeps_any_name_and_is_refused_if_it_is_cut_short() {
        let mut entries = ["bin/", "bin/100%\n", "bin/b -> %41", "c"]
            .map(Entry::example)
            .to_vec();
        entries[3].path = OsStr::from_bytes(b"caf\xe9").into();
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("a");
        Record::new(RecordHeader::example("a"), entries.clone())
            .save(&path)
            .unwrap();

        let loaded = Record::load(&path).unwrap().unwrap();
        assert_eq!((loaded.header.files, loaded.entries), (3, entries));

        let text = std::fs::read_to_string(&path).unwrap();
        let (without_last_line, _) = text.trim_end().rsplit_once('\n').unwrap();
        std::fs::write(&path, without_last_line).unwrap();
        assert!(Record::load(&path).is_err());
    }
}
