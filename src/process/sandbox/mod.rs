//! Runs commands in namespaces of their own, which need no privileges.
//!
//! A [`SandboxPlan`] says what the commands are to see. Only a process with one thread can make a
//! user namespace, so crossmill starts itself again with a hidden command, [`set_up`]. That makes
//! the `namespaces` and the `mounts`, and ends once the driver has opened them. Each command then
//! joins them as it starts.

mod mounts;
mod namespaces;
mod plan;
mod set_up;

pub(super) use self::namespaces::unshare_as_any_user;
pub use self::plan::{Mount, Overlay, Replacement, SandboxNetwork, SandboxPlan};
pub use self::set_up::{COMMAND, run as set_up};

use super::environment::{Env, own_path, search_path, which};
use anyhow::{Context, Result, bail};
use nix::fcntl::{OFlag, OpenHow, ResolveFlag, openat2};
use nix::sched::{CloneFlags, setns};
use nix::unistd::chdir;
use std::ffi::{CStr, CString};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::Arc;

/// The user namespace is first, since it gives the right to join the others.
const NAMESPACE_KINDS: [&str; 4] = ["user", "mnt", "net", "uts"];

/// A set of namespaces. They last as long as this does, or any command in them.
#[derive(Debug)]
pub struct Sandbox {
    /// Those that are not the driver's own.
    namespaces: Vec<File>,
    /// Its `/`, if it has mounts of its own.
    root: Option<File>,
}

impl Sandbox {
    /// An error gives the system's reason.
    pub fn create(plan: &SandboxPlan) -> Result<Self> {
        let mut child = std::process::Command::new(own_path()?)
            .arg(COMMAND)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            // Ctrl-C is for the driver. The child ends when its input does.
            .process_group(0)
            .spawn()
            .context("cannot start crossmill again")?;

        let sandbox = send_plan(&mut child, plan).and_then(|()| Self::of_process(child.id(), plan));
        child.wait()?;
        sandbox
    }

    fn of_process(pid: u32, plan: &SandboxPlan) -> Result<Self> {
        let open = |path: String| File::open(&path).with_context(|| format!("cannot open {path}"));

        let mut namespaces = Vec::new();
        for kind in NAMESPACE_KINDS {
            // A kernel that lacks a kind has no file for it.
            let Ok(ours) = std::fs::metadata(format!("/proc/self/ns/{kind}")) else {
                continue;
            };
            let theirs = open(format!("/proc/{pid}/ns/{kind}"))?;
            if theirs.metadata()?.ino() != ours.ino() {
                namespaces.push(theirs);
            }
        }

        let mut root = None;
        if !plan.mounts.is_empty() {
            root = Some(open(format!("/proc/{pid}/root"))?);
        }
        Ok(Self { namespaces, root })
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
                // Something was renamed or mounted during the look-up.
                Err(nix::Error::EAGAIN) => {}
                opened => return File::from(opened?).metadata(),
            }
        }
    }

    /// Makes `command` start in the sandbox, in a directory that may exist only there.
    pub fn confine(
        self: &Arc<Self>,
        command: &mut std::process::Command,
        cwd: &Path,
    ) -> io::Result<()> {
        let sandbox = self.clone();
        let cwd = CString::new(cwd.as_os_str().as_bytes())?;
        // SAFETY: `enter` makes only the system calls setns and chdir, and allocates nothing.
        unsafe { command.pre_exec(move || sandbox.enter(&cwd)) };
        Ok(())
    }

    fn enter(&self, cwd: &CStr) -> io::Result<()> {
        for namespace in &self.namespaces {
            setns(namespace, CloneFlags::empty())?;
        }
        Ok(chdir(cwd)?)
    }
}

/// As [`which`], for a command that may run in a sandbox.
pub fn which_in(program: &str, env: &Env, sandbox: Option<&Arc<Sandbox>>) -> Option<PathBuf> {
    match sandbox {
        Some(sandbox) => search_path(program, env, |path| sandbox.is_executable(path)),
        None => which(program, env),
    }
}

/// Returns when the child has carried the plan out.
fn send_plan(child: &mut Child, plan: &SandboxPlan) -> Result<()> {
    let input = child.stdin.as_mut().context("no pipe to the child")?;
    let line = serde_json::to_string(plan)? + "\n";
    input.write_all(line.as_bytes())?;

    let output = child.stdout.take().context("no pipe from the child")?;
    let mut answer = String::new();
    BufReader::new(output).read_line(&mut answer)?;

    match answer.trim_end() {
        set_up::READY => Ok(()),
        "" => bail!("the process that makes the namespaces has died"),
        reason => bail!("{reason}"),
    }
}
