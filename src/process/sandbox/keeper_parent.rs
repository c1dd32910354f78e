//! The process that forks keepers, one after the other. Forking it is several times quicker than
//! starting crossmill again for each sandbox.
//!
//! For each keeper, the driver sends the socket that the keeper is to serve. The parent answers with
//! the keeper's process id, and with one more byte when the keeper has ended.

use crate::process::environment::own_path;
use crate::process::socket::{receive_files, send_files};
use anyhow::{Context, Result};
use nix::sys::wait::waitpid;
use nix::unistd::{ForkResult, fork};
use signal_hook::low_level;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

/// The hidden command that calls [`fork_keepers`].
pub const COMMAND: &str = "internal-sandbox";

/// The driver's end. The process ends when this is dropped.
#[derive(Debug)]
pub(super) struct KeeperParent {
    process: Child,
    socket: UnixStream,
}

impl KeeperParent {
    pub fn start() -> Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        let process = Command::new(own_path()?)
            .arg(COMMAND)
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            // A separate process group keeps Ctrl-C from reaching the keepers.
            .process_group(0)
            .spawn()
            .context("cannot start crossmill again")?;
        Ok(Self { process, socket })
    }

    /// Starts a keeper that serves `socket`, and returns its process id.
    pub fn start_keeper(&mut self, socket: UnixStream) -> Result<u32> {
        send_files(&self.socket, [socket.as_fd()])?;

        let mut pid = [0; 4];
        self.socket.read_exact(&mut pid)?;
        Ok(u32::from_ne_bytes(pid))
    }

    /// Waits until the keeper that was started last has ended.
    pub fn wait_for_keeper(&mut self) -> io::Result<()> {
        self.socket.read_exact(&mut [0])
    }
}

impl Drop for KeeperParent {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
        let _ = self.process.wait();
    }
}

/// The parent's end. It returns when the driver has gone. Each keeper calls `serve` with its socket,
/// and then exits.
pub(super) fn fork_keepers(serve: fn(UnixStream) -> Result<()>) -> Result<()> {
    let mut driver = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);

    while let Ok([socket]) = receive_files(&driver) {
        // SAFETY: this is process set-up. The process has only one thread, so the child may do
        // anything.
        let ForkResult::Parent { child } = (unsafe { fork() })? else {
            // End without the libraries' exit handlers, which would only free memory.
            low_level::exit(serve(socket.into()).is_err().into());
        };
        drop(socket);

        driver.write_all(&child.as_raw().to_ne_bytes())?;
        waitpid(child, None)?;
        driver.write_all(&[0])?;
    }
    Ok(())
}
