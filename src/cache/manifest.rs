//! An entry's manifest: the description that precedes its files.

use super::relocation::Bindings;
use crate::isolate::CaptureKind;
use crate::recipe::LocalDirs;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What a key is made of: a short digest of each part, by the name that messages give it. The
/// values themselves may be secrets.
pub type KeyParts = BTreeMap<String, String>;

/// The commit of each git branch or tag, by its word in `URLS_GIT`.
pub type Commits = BTreeMap<String, String>;

/// An entry's manifest. An entry of the first release has none, and counts as having the default.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    pub parts: KeyParts,
    /// The directories in which the files were built.
    pub dirs: LocalDirs,
    pub bindings: Bindings,
    /// The unrelated packages that were installed during a build without isolation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub built_beside: Vec<String>,
    /// The branches that hooks fetched. No key covers them, since only the build shows them.
    pub fetched_by_hooks: Commits,
    /// The package's portable output. With it, dependants are looked up before it is installed.
    pub output: String,
    /// Whether it installs a compiler, a linker or a C library, which may change other packages'
    /// keys.
    pub supplies_tools: bool,
    /// Set if the files are all that an isolated package put into the prefix, hooks included.
    pub capture: Option<CaptureKind>,
}
