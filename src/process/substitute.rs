//! Runs a command for which some directories are replaced by others. The command ends with its
//! parent.
//!
//! As for a `sandbox`, crossmill starts itself again with a hidden command.

use super::environment::own_path;
use super::sandbox::unshare_as_any_user;
use anyhow::{Context, Result};
use nix::mount::{MsFlags, mount};
use nix::sched::CloneFlags;
use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::Signal;
use std::convert::Infallible;
use std::ffi::OsString;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::Path;

/// The hidden command that calls [`exec`].
pub const COMMAND: &str = "internal-substitute";

const END_OF_MOUNTS: &str = "--";
const NOTHING: Option<&str> = None;

/// The words between crossmill's own path and a command line. Each of the `mounts` is a directory,
/// and the path at which it appears. Without mounts, no namespace is needed.
pub fn arguments<'a>(mounts: impl Iterator<Item = [&'a Path; 2]>) -> Vec<String> {
    let mut words = vec![COMMAND.to_owned()];
    words.extend(mounts.flatten().map(|path| path.display().to_string()));
    words.push(END_OF_MOUNTS.into());
    words
}

/// Whether this system lets us mount something over `dir`.
pub fn is_possible(dir: &Path) -> Result<bool> {
    let mut words = arguments([[dir, dir]].into_iter());
    words.extend(["/bin/sh", "-c", ":"].map(String::from));

    let output = duct::cmd(own_path()?, words).stderr_null().unchecked();
    Ok(output.run()?.status.success())
}

/// Makes the mounts, and replaces this process with the command line.
pub fn exec(words: &[OsString]) -> Result<Infallible> {
    let end = words.iter().position(|word| word == END_OF_MOUNTS);
    let (mounts, rest) = words.split_at(end.context("no command given")?);
    let (program, args) = rest[1..].split_first().context("no command given")?;

    if !mounts.is_empty() {
        enter_mount_namespace()?;
        mount_all(mounts)?;
    }
    set_pdeathsig(Signal::SIGTERM)?;

    let error = std::process::Command::new(program).args(args).exec();
    Err(error).with_context(|| format!("cannot run {program:?}"))
}

fn enter_mount_namespace() -> Result<()> {
    unshare_as_any_user(CloneFlags::CLONE_NEWNS)?;

    let keep_to_ourselves = MsFlags::MS_REC | MsFlags::MS_SLAVE;
    mount(NOTHING, "/", NOTHING, keep_to_ourselves, NOTHING).context("mount")
}

/// Makes the mounts. All directories are opened first, since one mount may hide the source of the
/// next.
fn mount_all(pairs: &[OsString]) -> Result<()> {
    let mut opened = Vec::new();
    for pair in pairs.chunks_exact(2) {
        opened.push((File::open(&pair[0])?, Path::new(&pair[1])));
    }

    for (source, target) in opened {
        let source = format!("/proc/self/fd/{}", source.as_raw_fd());
        mount(Some(&*source), target, NOTHING, MsFlags::MS_BIND, NOTHING)
            .with_context(|| format!("cannot mount over {}", target.display()))?;
    }
    Ok(())
}
