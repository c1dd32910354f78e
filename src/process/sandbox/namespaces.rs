//! Moves this process into new namespaces.

use super::plan::{SandboxNetwork, SandboxPlan};
use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::libc;
use nix::sched::{CloneFlags, unshare};
use nix::sys::socket::{AddressFamily, SockFlag, SockType, socket};
use nix::unistd::{getegid, geteuid, sethostname};
use std::os::fd::AsRawFd;

/// Makes only those kinds of namespace that the plan needs.
pub fn enter_new(plan: &SandboxPlan) -> Result<()> {
    let has_own_network = plan.network == SandboxNetwork::Private;

    let mut kinds = CloneFlags::empty();
    kinds.set(CloneFlags::CLONE_NEWNS, !plan.mounts.is_empty());
    kinds.set(CloneFlags::CLONE_NEWNET, has_own_network);
    kinds.set(CloneFlags::CLONE_NEWUTS, plan.host_name.is_some());

    unshare_as_any_user(kinds)?;

    if has_own_network {
        bring_up_loopback().context("cannot bring up loopback")?;
    }
    if let Some(name) = &plan.host_name {
        sethostname(name).context("cannot set the host name")?;
    }
    Ok(())
}

/// Enters new namespaces, with a user namespace if that is needed. The user and group keep their
/// numbers inside, so that files have the same owners.
pub fn unshare_as_any_user(kinds: CloneFlags) -> Result<()> {
    // A privileged user needs no user namespace, and would lose its privileges in one.
    if unshare(kinds).is_ok() {
        return Ok(());
    }

    let user = geteuid();
    let group = getegid();
    unshare(CloneFlags::CLONE_NEWUSER | kinds).context("unshare")?;

    std::fs::write("/proc/self/setgroups", "deny").context("setgroups")?;
    std::fs::write("/proc/self/uid_map", format!("{user} {user} 1")).context("uid_map")?;
    std::fs::write("/proc/self/gid_map", format!("{group} {group} 1")).context("gid_map")
}

/// Brings up the loopback interface, which is down in a new namespace. Test suites need it.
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
