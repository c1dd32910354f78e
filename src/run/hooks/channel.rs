//! How a hook shell talks to the driver: each message is a short-lived process on a Unix socket.
//!
//! The shell itself holds no descriptor, so no redirection or `read` in a hook can disturb it.

use crate::fs;
use crate::process::{Env, caller_env, socket};
use anyhow::{Context, Result, ensure};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use serde::{Deserialize, Serialize};
use std::env;
use std::ffi::OsString;
use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

/// The hidden command that runs [`call_driver`].
pub const CALL_COMMAND: &str = "internal-call";

/// How long the driver waits for a message before it checks whether the shell has died.
const RECEIVE_TIMEOUT_MS: u8 = 10;

/// What travels over the socket: the sender's arguments, environment and directory.
#[derive(Serialize, Deserialize)]
pub struct ShellPacket {
    pub words: Vec<String>,
    pub env: Env,
    pub cwd: Option<PathBuf>,
}

/// The shell's end. Sends the arguments after the socket's path, and returns the reply.
pub fn call_driver(arguments: &[OsString]) -> Result<Vec<u8>> {
    let (socket, words) = arguments.split_first().context("no socket given")?;
    let packet = ShellPacket {
        words: words
            .iter()
            .map(|word| word.to_string_lossy().into())
            .collect(),
        env: caller_env(),
        cwd: working_dir(),
    };

    let mut stream = socket::connect(socket.as_ref())?;
    stream.write_all(&serde_json::to_vec(&packet)?)?;
    stream.shutdown(Shutdown::Write)?;

    let mut reply = Vec::new();
    stream.read_to_end(&mut reply)?;
    ensure!(!reply.is_empty(), "the build has ended");
    Ok(reply)
}

/// The shell's working directory. `$PWD` is preferred, since it keeps the links that lead there.
fn working_dir() -> Option<PathBuf> {
    let real = env::current_dir()
        .ok()
        .filter(|dir| dir.to_str().is_some())?;
    match env::var("PWD") {
        Ok(named) if fs::resolve(Path::new(&named)) == real => Some(named.into()),
        _ => Some(real),
    }
}

/// The driver's end.
pub struct ShellListener(UnixListener);

impl ShellListener {
    pub fn bind(path: &Path) -> Result<Self> {
        socket::bind(path).map(Self)
    }

    /// The next message. `None` if none arrives within the time-out, or if its sender dies halfway.
    pub fn receive(&self) -> Result<Option<(ShellPacket, WaitingShell)>> {
        let mut sockets = [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)];
        if poll(&mut sockets, PollTimeout::from(RECEIVE_TIMEOUT_MS)) != Ok(1) {
            return Ok(None);
        }

        let (mut stream, _) = self.0.accept()?;
        let mut bytes = Vec::new();
        if stream.read_to_end(&mut bytes).is_err() {
            return Ok(None);
        }
        match serde_json::from_slice(&bytes) {
            Ok(packet) => Ok(Some((packet, WaitingShell(stream)))),
            Err(_) => Ok(None),
        }
    }
}

/// A shell that has sent a message, and will run the code that it gets in reply.
pub struct WaitingShell(UnixStream);

impl WaitingShell {
    /// Sends the code to run. An error is ignored: a dead shell is noticed when its next message
    /// does not arrive.
    pub fn reply(mut self, code: &str) {
        let _ = self.0.write_all(code.as_bytes());
    }
}
