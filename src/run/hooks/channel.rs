//! How a hook shell talks to the driver: each message is a short-lived process on a Unix socket.
//! The shell itself holds no descriptor, so no redirection or `read` in a hook can disturb it.

use crate::error::PathContext;
use crate::fs;
use crate::process::{Env, caller_env};
use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

/// The hidden command that runs [`call_driver`].
pub const CALL_COMMAND: &str = "internal-call";

#[derive(Serialize, Deserialize)]
pub struct Message {
    pub words: Vec<String>,
    pub env: Env,
    pub cwd: Option<PathBuf>,
}

/// The sender of a message, waiting for shell code in reply.
pub struct Caller(UnixStream);

impl Caller {
    /// A shell that has died shows when its next message fails to come.
    pub fn reply(mut self, script: &str) {
        let _ = self.0.write_all(script.as_bytes());
    }
}

/// A socket's path may be only about a hundred bytes long, so it is reached through its open directory.
fn with_short_path<T>(
    socket: &Path,
    action: impl FnOnce(String) -> std::io::Result<T>,
) -> Result<T> {
    let folder = File::open(socket.parent().unwrap_or(socket)).at("open", socket)?;
    action(format!(
        "/proc/self/fd/{}/{}",
        folder.as_raw_fd(),
        fs::file_name(socket)
    ))
    .at("open", socket)
}

pub struct Listener(UnixListener);

impl Listener {
    pub fn bind(socket: &Path) -> Result<Self> {
        fs::remove(socket)?;
        with_short_path(socket, UnixListener::bind).map(Self)
    }

    /// `None` if nothing comes within a moment.
    pub fn receive(&self) -> Result<Option<(Message, Caller)>> {
        if poll(
            &mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)],
            PollTimeout::from(10u8),
        ) != Ok(1)
        {
            return Ok(None);
        }
        let (mut stream, mut bytes) = (self.0.accept()?.0, Vec::new());
        let message = stream
            .read_to_end(&mut bytes)
            .ok()
            .and_then(|_| serde_json::from_slice(&bytes).ok());
        Ok(message.map(|message| (message, Caller(stream))))
    }
}

/// Sends the words after the socket's path, and returns the reply.
pub fn call_driver(arguments: &[std::ffi::OsString]) -> Result<Vec<u8>> {
    let (socket, words) = arguments.split_first().context("no socket given")?;
    let words = words
        .iter()
        .map(|word| word.to_string_lossy().into_owned())
        .collect();
    let cwd = std::env::current_dir()
        .ok()
        .filter(|cwd| cwd.to_str().is_some());
    // The shell's own name for the directory keeps the links that lead there.
    let named = std::env::var("PWD")
        .ok()
        .map(PathBuf::from)
        .filter(|named| Some(fs::resolve(named)) == cwd);
    let mut stream = with_short_path(socket.as_ref(), UnixStream::connect)?;
    stream.write_all(&serde_json::to_vec(&Message {
        words,
        env: caller_env(),
        cwd: named.or(cwd),
    })?)?;
    stream.shutdown(std::net::Shutdown::Write)?;
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply)?;
    anyhow::ensure!(!reply.is_empty(), "the build has ended");
    Ok(reply)
}
