//! Makes the mounts of a sandbox, in a mount namespace that is already its own.

use super::plan::{Mount, Overlay, Replacement};
use crate::error::PathContext;
use crate::fs;
use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::fcntl::{OFlag, open};
use nix::mount::{MsFlags, mount};
use nix::sys::stat::Mode;
use nix::{NixPath, libc};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::{Path, PathBuf};

/// The most layers in one overlay. The kernel's limit is 500.
const MAX_LAYERS: usize = 450;

const NONE: Option<&str> = None;

pub fn make_all(mounts: &[Mount]) -> Result<()> {
    // Make all mounts private, so that new mounts do not spread to the machine's own namespace.
    let private = MsFlags::MS_REC | MsFlags::MS_PRIVATE;
    mount(NONE, "/", NONE, private, NONE).context("cannot change any mount")?;

    for change in mounts {
        match change {
            Mount::Replace { dir, with, kept } => replace(dir, with, kept)?,
            Mount::ReadOnly(path) => set_access(path, Access::ReadOnly)?,
            Mount::Writable(path) => set_access(path, Access::Writable)?,
        }
    }
    Ok(())
}

/// An open file or directory, which can still be reached after a mount has hidden its path.
struct HeldPath(OwnedFd);

impl HeldPath {
    fn open(path: &Path) -> Result<Self> {
        let opened = open(path, OFlag::O_PATH, Mode::empty());
        Ok(Self(opened.map_err(std::io::Error::from).at("open", path)?))
    }

    /// A path to it. The path is short, and holds nothing that mount options would have to escape.
    fn path(&self) -> PathBuf {
        format!("/proc/self/fd/{}", self.0.as_raw_fd()).into()
    }
}

fn replace(dir: &Path, replacement: &Replacement, kept: &[PathBuf]) -> Result<()> {
    let mut held = Vec::new();
    for path in kept {
        held.push((path, HeldPath::open(path)?));
    }

    match replacement {
        Replacement::Directory(source) => bind(source, dir)?,
        Replacement::Overlay(overlay) => mount_overlay(overlay, dir)?,
    }

    for (path, original) in held {
        if original.path().is_dir() {
            fs::mkdirs(path)?;
        } else {
            fs::write(path, "")?;
        }
        bind(&original.path(), path)?;
    }
    Ok(())
}

fn bind(source: &Path, target: &Path) -> Result<()> {
    let flags = MsFlags::MS_BIND | MsFlags::MS_REC;
    mount(Some(source), target, NONE, flags, NONE)
        .with_context(|| format!("cannot mount on {}", target.display()))
}

fn mount_overlay(overlay: &Overlay, dir: &Path) -> Result<()> {
    let layers_dir = &overlay.layers_dir;
    std::env::set_current_dir(layers_dir).at("enter", layers_dir)?;

    let upper = HeldPath::open(&overlay.upper)?;
    let scratch = HeldPath::open(&overlay.scratch)?;
    // With `volatile`, the end of the mount does not wait for the whole disk to be written.
    let options = format!(
        "{},upperdir={},workdir={},volatile",
        lower_options(&bundle_layers(&overlay.layers)?),
        upper.path().display(),
        scratch.path().display()
    );

    mount_overlay_with(&options, dir).with_context(|| {
        let upper = overlay.upper.display();
        format!("cannot mount an overlay file system that writes to {upper}")
    })
}

/// The layers for one mount. If there are too many, each batch of them is first mounted as one
/// layer.
fn bundle_layers(layers: &[String]) -> Result<Vec<String>> {
    if layers.len() <= MAX_LAYERS {
        return Ok(layers.to_vec());
    }

    let mut bundles = Vec::new();
    for run in layers.chunks(MAX_LAYERS) {
        if let [single] = run {
            bundles.push(single.clone());
            continue;
        }

        let name = format!("bundle{}", bundles.len());
        fs::mkdirs(name.as_ref())?;
        mount_overlay_with(&lower_options(run), name.as_ref()).context("cannot join layers")?;
        bundles.push(name);
    }
    Ok(bundles)
}

/// The overlay's options for its lower layers. `userxattr` lets a plain user remove and replace
/// their directories.
fn lower_options(layers: &[String]) -> String {
    let highest_first: Vec<&str> = layers.iter().rev().map(String::as_str).collect();
    format!("userxattr,lowerdir={}", highest_first.join(":"))
}

fn mount_overlay_with(options: &str, dir: &Path) -> nix::Result<()> {
    let kind = Some("overlay");
    mount(kind, dir, kind, MsFlags::empty(), Some(options))
}

#[derive(Clone, Copy)]
enum Access {
    ReadOnly,
    Writable,
}

fn set_access(path: &Path, access: Access) -> Result<()> {
    let mut result = set_mount_attribute(path, access);
    // Bind the path to itself first, since only a whole mount has attributes.
    if result == Err(Errno::EINVAL) {
        bind(path, path)?;
        result = set_mount_attribute(path, access);
    }

    match (result, access) {
        // The path is read-only on the machine too, and stays so.
        (Err(Errno::EPERM), Access::Writable) => Ok(()),
        (Err(Errno::ENOSYS), _) => result.context("read-only mounts need Linux 5.12"),
        _ => result.with_context(|| format!("cannot change the mount of {}", path.display())),
    }
}

fn set_mount_attribute(path: &Path, access: Access) -> nix::Result<()> {
    let (attr_set, attr_clr, flags) = match access {
        Access::ReadOnly => (libc::MOUNT_ATTR_RDONLY, 0, libc::AT_RECURSIVE),
        Access::Writable => (0, libc::MOUNT_ATTR_RDONLY, 0),
    };
    let attributes = libc::mount_attr {
        attr_set,
        attr_clr,
        propagation: 0,
        userns_fd: 0,
    };

    // SAFETY: this is process set-up that has no safe wrapper. The kernel only reads the path and
    // the attributes, and both outlive the call.
    let result = path.with_nix_path(|path| unsafe {
        libc::syscall(
            libc::SYS_mount_setattr,
            libc::AT_FDCWD,
            path.as_ptr(),
            flags,
            &raw const attributes,
            size_of::<libc::mount_attr>(),
        )
    })?;
    Errno::result(result).map(drop)
}
