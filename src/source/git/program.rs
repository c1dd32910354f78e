//! Sets up the `git` program for talking to a server.

use crate::process::{Command, caller_env, which};
use crate::source::http::Transport;
use std::path::Path;

/// A `git` that asks for no password, and gives up on a silent server. `None` if git is not
/// installed.
pub fn remote_git(transport: &Transport, cwd: &Path) -> Option<Command> {
    let env = caller_env();
    which("git", &env)?;

    let stall_seconds = transport.stall.as_secs().to_string();
    let git = Command::new("git", &env, cwd)
        .env("GIT_TERMINAL_PROMPT", "0")
        .env("GIT_HTTP_LOW_SPEED_LIMIT", "1")
        .env("GIT_HTTP_LOW_SPEED_TIME", stall_seconds);
    Some(git)
}
