//! Runs a command in a network namespace that has nothing but loopback.

use super::own_path;
use crate::error::usage;
use anyhow::{Context, Result};
use nix::libc;
use nix::sched::{CloneFlags, unshare};
use nix::sys::socket::{AddressFamily, SockFlag, SockType, socket};
use nix::unistd::{getegid, geteuid};
use std::convert::Infallible;
use std::ffi::OsString;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;

/// The hidden command that calls [`exec`]. A user namespace can only be entered by a process with one thread.
pub const COMMAND: &str = "internal-isolate";

/// The words to put before a command line.
pub fn launcher() -> Result<[String; 2]> {
    Ok([own_path()?, COMMAND.into()])
}

/// Fails with the system's reason if namespaces cannot be had.
pub fn probe() -> Result<()> {
    let output = duct::cmd(own_path()?, [COMMAND, "/bin/sh", "-c", ":"])
        .stderr_capture()
        .unchecked()
        .run()?;
    if output.status.success() {
        return Ok(());
    }
    let reason = String::from_utf8_lossy(&output.stderr);
    Err(usage(format!(
        "--no-network needs a network namespace, and this system refuses one ({}); \
         allow unprivileged user namespaces, or leave the flag out",
        reason.trim().trim_start_matches("error: ")
    )))
}

pub fn exec(line: &[OsString]) -> Result<Infallible> {
    let (program, args) = line.split_first().context("no command given")?;
    if unshare(CloneFlags::CLONE_NEWNET).is_err() {
        let (user, group) = (geteuid(), getegid());
        unshare(CloneFlags::CLONE_NEWUSER | CloneFlags::CLONE_NEWNET).context("unshare")?;
        std::fs::write("/proc/self/setgroups", "deny").context("setgroups")?;
        std::fs::write("/proc/self/uid_map", format!("{user} {user} 1")).context("uid_map")?;
        std::fs::write("/proc/self/gid_map", format!("{group} {group} 1")).context("gid_map")?;
    }
    raise_loopback().context("cannot bring up loopback")?;
    Err(std::process::Command::new(program).args(args).exec())
        .with_context(|| format!("cannot run {program:?}"))
}

/// Test suites talk to themselves over loopback, which is down in a new namespace.
fn raise_loopback() -> Result<()> {
    let socket = socket(
        AddressFamily::Inet,
        SockType::Datagram,
        SockFlag::SOCK_CLOEXEC,
        None,
    )?;
    let mut name = [0; libc::IFNAMSIZ];
    name[..2].copy_from_slice(&[b'l' as libc::c_char, b'o' as libc::c_char]);
    // SAFETY: process set-up that has no safe wrapper. All zeroes is a valid `ifreq`, and the kernel only reads it.
    let result = unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name = name;
        request.ifr_ifru.ifru_flags = libc::IFF_UP as libc::c_short;
        libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &request)
    };
    Ok(nix::errno::Errno::result(result).map(drop)?)
}
