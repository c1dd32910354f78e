//! Runs commands in namespaces of their own, which need no privileges.
//!
//! A [`SandboxPlan`] says what the commands are to see. Only a process with one thread can make a
//! user namespace, so crossmill starts itself again as a `keeper_parent`, which forks the sandbox's
//! `keeper`. The keeper makes the `namespaces` and the `mounts`, and then runs the steps' commands. A
//! command that the driver must talk to, such as a shell, joins the namespaces through the `entrance`
//! as it starts.

mod entrance;
mod keeper;
mod keeper_parent;
mod mounts;
mod namespaces;
mod plan;

pub(super) use self::entrance::Entrance;
pub(super) use self::keeper::Order;
pub use self::keeper::serve;
pub use self::keeper_parent::COMMAND;
pub(super) use self::namespaces::unshare_as_any_user;
pub use self::plan::{Mount, Overlay, Replacement, SandboxNetwork, SandboxPlan};

use self::keeper::{IdleParents, Keeper};
use super::environment::{Env, search_path, which};
use crate::sync::lock;
use anyhow::{Context, Result};
use nix::fcntl::{OFlag, OpenHow, ResolveFlag, openat2};
use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::{Arc, Mutex};

/// A set of namespaces. They last until this value is dropped and the last command in them has
/// ended.
#[derive(Debug)]
pub struct Sandbox {
    pub(super) entrance: Arc<Entrance>,
    /// Its `/`, if it has mounts of its own.
    root: Option<File>,
    keeper: Mutex<Keeper>,
}

/// Makes sandboxes, and uses each keeper's parent again for a later sandbox. A parent inherits
/// descriptors only when it starts, so the jobserver must exist before the first sandbox.
#[derive(Default)]
pub struct SandboxMaker(IdleParents);

impl SandboxMaker {
    /// Makes a sandbox. An error gives the system's reason.
    pub fn create(&self, plan: &SandboxPlan) -> Result<Sandbox> {
        let keeper = Keeper::start(plan, &self.0)?;
        let pid = keeper.pid();

        let mut root = None;
        if !plan.mounts.is_empty() {
            let path = format!("/proc/{pid}/root");
            root = Some(File::open(&path).with_context(|| format!("cannot open {path}"))?);
        }
        Ok(Sandbox {
            entrance: Arc::new(Entrance::of_process(pid)?),
            root,
            keeper: Mutex::new(keeper),
        })
    }
}

impl Sandbox {
    /// As [`SandboxMaker::create`], for a single sandbox.
    pub fn create(plan: &SandboxPlan) -> Result<Self> {
        SandboxMaker::default().create(plan)
    }

    /// Runs a command to its end. It waits for any command that is already running in the sandbox.
    pub(super) fn run(&self, order: &Order, input: &File, output: &File) -> Result<ExitStatus> {
        lock(&self.keeper).run(order, input, output)
    }

    /// Whether `path` leads to a program, for commands in the sandbox.
    fn is_executable(&self, path: &Path) -> bool {
        let meta = self.metadata(path);
        meta.is_ok_and(|meta| meta.is_file() && (meta.mode() & 0o111) != 0)
    }

    fn metadata(&self, path: &Path) -> io::Result<std::fs::Metadata> {
        let Some(root) = &self.root else {
            return path.metadata();
        };

        let how = OpenHow::new()
            .flags(OFlag::O_PATH | OFlag::O_CLOEXEC)
            .resolve(ResolveFlag::RESOLVE_IN_ROOT);
        loop {
            match openat2(root, path, how) {
                // Try again: something was renamed or mounted during the look-up.
                Err(nix::Error::EAGAIN) => {}
                opened => return File::from(opened?).metadata(),
            }
        }
    }

    /// Makes `command` start in the sandbox, in a directory that may exist only there.
    pub fn confine(&self, command: &mut std::process::Command, cwd: &Path) -> io::Result<()> {
        self.entrance.confine(command, cwd)
    }
}

/// As [`which`], for a command that may run in a sandbox.
pub fn which_in(program: &str, env: &Env, sandbox: Option<&Arc<Sandbox>>) -> Option<PathBuf> {
    match sandbox {
        Some(sandbox) => search_path(program, env, |path| sandbox.is_executable(path)),
        None => which(program, env),
    }
}
