//! Makes a new process join a sandbox's namespaces.

use anyhow::{Context, Result};
use nix::sched::{CloneFlags, setns};
use nix::unistd::chdir;
use std::ffi::{CStr, CString};
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

/// The user namespace is first, since it gives the right to join the others.
const NAMESPACE_KINDS: [&str; 4] = ["user", "mnt", "net", "uts"];

/// Open descriptors of the namespaces in which a sandbox differs from the driver.
#[derive(Debug)]
pub struct Entrance {
    namespaces: Vec<File>,
}

impl Entrance {
    pub fn of_process(pid: u32) -> Result<Self> {
        let mut namespaces = Vec::new();
        for kind in NAMESPACE_KINDS {
            // A kernel that lacks a kind has no file for it.
            let Ok(ours) = std::fs::metadata(format!("/proc/self/ns/{kind}")) else {
                continue;
            };

            let path = format!("/proc/{pid}/ns/{kind}");
            let theirs = File::open(&path).with_context(|| format!("cannot open {path}"))?;
            if theirs.metadata()?.ino() != ours.ino() {
                namespaces.push(theirs);
            }
        }
        Ok(Self { namespaces })
    }

    /// Makes `command` join the namespaces when it starts, and then change to `cwd`.
    pub fn confine(self: &Arc<Self>, command: &mut Command, cwd: &Path) -> io::Result<()> {
        let entrance = self.clone();
        let cwd = CString::new(cwd.as_os_str().as_bytes())?;
        // SAFETY: `enter` makes only the system calls setns and chdir, and allocates nothing.
        unsafe { command.pre_exec(move || entrance.enter(&cwd)) };
        Ok(())
    }

    fn enter(&self, cwd: &CStr) -> io::Result<()> {
        for namespace in &self.namespaces {
            setns(namespace, CloneFlags::empty())?;
        }
        Ok(chdir(cwd)?)
    }
}
