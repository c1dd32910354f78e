//! One source of a package: where it is, how it is checked, and where it goes.

use crate::fs;
use std::path::{Path, PathBuf};

const COMMIT_ID_DIGITS: usize = 40;

/// What a recipe says that a source's content must be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Checksum {
    /// The recipe should have a checksum, and does not.
    Missing,
    /// The recipe says that there is none.
    Waived,
    Sha256(String),
    Blake3(String),
    /// POSIX `cksum` of the content once it is decompressed.
    Cksum(u32),
}

impl Checksum {
    /// Whether there is a value to check a file against.
    pub fn is_known(&self) -> bool {
        !matches!(self, Self::Missing | Self::Waived)
    }
}

/// A version control system other than git.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vcs {
    Subversion,
    Cvs,
    Mercurial,
    Fossil,
}

/// Where a source is taken from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// URLs that are alternatives, and are tried in order.
    Remote(Vec<String>),
    /// A file or a directory.
    Local(PathBuf),
    Git {
        url: String,
        /// A branch, tag or commit.
        reference: Option<String>,
    },
    /// A repository that the version control system's own program exports.
    Other {
        vcs: Vcs,
        url: String,
        module: String,
        revision: String,
    },
}

/// Where a source goes in the package's base directory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Becomes the source directory, whatever its top directory is called.
    Main,
    /// Its content goes into this directory below the base directory, without a tarball's top
    /// level.
    Into(PathBuf),
    /// Is copied into this directory under its own name.
    Verbatim(PathBuf),
}

/// An archive, file, directory or repository that a package is built from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    /// Its name in the download cache.
    pub name: String,
    pub location: Location,
    pub checksum: Checksum,
    pub placement: Placement,
}

/// Whether a git reference is a whole commit id, and so names the same files for ever.
pub fn is_commit_id(reference: &str) -> bool {
    reference.len() == COMMIT_ID_DIGITS && reference.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whether joining `path` to a directory stays inside it.
pub fn stays_inside(path: &Path) -> bool {
    path.is_relative() && !fs::normalize(path).starts_with("..")
}
