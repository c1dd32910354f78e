//! Says how a sandbox differs from the machine.

use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// What commands in a sandbox see. The default changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SandboxPlan {
    pub network: SandboxNetwork,
    pub host_name: Option<String>,
    /// The mounts, which are made in this order.
    pub mounts: Vec<Mount>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum SandboxNetwork {
    /// The machine's network.
    #[default]
    Shared,
    /// A network of its own, with only loopback.
    Private,
}

/// One change to the file system.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Mount {
    /// Puts something else in the place of `dir`. The paths in `kept` lie below it, and stay as
    /// they were.
    Replace {
        dir: PathBuf,
        with: Replacement,
        kept: Vec<PathBuf>,
    },
    /// Makes the path read-only, with all mounts below it.
    ReadOnly(PathBuf),
    /// Undoes an earlier `ReadOnly`, for this path and no mount below it.
    Writable(PathBuf),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Replacement {
    Directory(PathBuf),
    Overlay(Overlay),
}

/// Directories that are laid over each other. Nothing in the layers is ever changed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overlay {
    pub layers_dir: PathBuf,
    /// Names in `layers_dir`, the lowest first. They must be short, since the kernel takes only
    /// one page of options.
    pub layers: Vec<String>,
    /// The directory that receives all writes.
    pub upper: PathBuf,
    /// An empty directory on the file system of `upper`.
    pub scratch: PathBuf,
}
