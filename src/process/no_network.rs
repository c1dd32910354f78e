//! Runs a command in a network namespace that has nothing but loopback.
//!
//! Only a process with one thread can enter a user namespace. So crossmill starts itself again
//! with a hidden command, which enters the namespaces and then becomes the wanted program.

use super::environment::own_path;
use crate::error::usage;
use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::libc;
use nix::sched::{CloneFlags, unshare};
use nix::sys::socket::{AddressFamily, SockFlag, SockType, socket};
use nix::unistd::{getegid, geteuid};
use std::convert::Infallible;
use std::ffi::OsString;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;

/// The hidden command that calls [`exec`].
pub const COMMAND: &str = "internal-isolate";

/// The words to put before a command line.
pub(super) fn launcher() -> Result<[String; 2]> {
    Ok([own_path()?, COMMAND.into()])
}

/// Fails with the system's reason if namespaces are not available.
pub fn probe() -> Result<()> {
    let do_nothing = duct::cmd(own_path()?, [COMMAND, "/bin/sh", "-c", ":"]);
    let output = do_nothing.stderr_capture().unchecked().run()?;
    if output.status.success() {
        return Ok(());
    }

    let message = String::from_utf8_lossy(&output.stderr);
    let reason = message.trim().trim_start_matches("error: ");
    Err(usage(format!(
        "--no-network needs a network namespace, and this system refuses one ({reason}); \
         allow unprivileged user namespaces, or leave the flag out"
    )))
}

/// Leaves the network, and replaces this process with the command line.
pub fn exec(line: &[OsString]) -> Result<Infallible> {
    let (program, args) = line.split_first().context("no command given")?;

    // Only a privileged user gets a network namespace without a user namespace.
    if unshare(CloneFlags::CLONE_NEWNET).is_err() {
        unshare_with_user_namespace()?;
    }
    bring_up_loopback().context("cannot bring up loopback")?;

    let error = std::process::Command::new(program).args(args).exec();
    Err(error).with_context(|| format!("cannot run {program:?}"))
}

/// The user and group keep their numbers inside, so that files seem to have the same owners.
fn unshare_with_user_namespace() -> Result<()> {
    let user = geteuid();
    let group = getegid();
    unshare(CloneFlags::CLONE_NEWUSER | CloneFlags::CLONE_NEWNET).context("unshare")?;

    std::fs::write("/proc/self/setgroups", "deny").context("setgroups")?;
    std::fs::write("/proc/self/uid_map", format!("{user} {user} 1")).context("uid_map")?;
    std::fs::write("/proc/self/gid_map", format!("{group} {group} 1")).context("gid_map")
}

/// Test suites talk to themselves over loopback, which is down in a new namespace.
fn bring_up_loopback() -> Result<()> {
    let flags = SockFlag::SOCK_CLOEXEC;
    let socket = socket(AddressFamily::Inet, SockType::Datagram, flags, None)?;

    let mut interface = [0; libc::IFNAMSIZ];
    interface[0] = b'l' as libc::c_char;
    interface[1] = b'o' as libc::c_char;

    // SAFETY: this is process set-up that has no safe wrapper. All zeroes is a valid `ifreq`, and
    // the kernel only reads it.
    let result = unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name = interface;
        request.ifr_ifru.ifru_flags = libc::IFF_UP as libc::c_short;
        libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &request)
    };
    Errno::result(result)?;
    Ok(())
}
