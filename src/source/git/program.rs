//! Runs the `git` program against a server.

use super::failure::{self, RECEIVED_HEADER};
use crate::process::log_file::{self, LogFile};
use crate::process::{Command, which};
use crate::source::http::Transport;
use crate::source::network_settings::NetworkSettings;
use crate::source::stall::StallWatchdog;
use crate::source::transfer_error::TransferError;
use crate::{fs, shell, stop};
use anyhow::Result;
use std::path::Path;
use std::time::Duration;
use tempfile::NamedTempFile;

/// The variables that would point git at another repository. They are set when a git hook runs
/// crossmill.
const REPOSITORY_VARIABLES: [&str; 9] = [
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_DIR",
    "GIT_INDEX_FILE",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_QUARANTINE_PATH",
    "GIT_SHALLOW_FILE",
    "GIT_WORK_TREE",
];

/// The settings that override the user's configuration.
const SETTINGS: [&str; 6] = [
    "protocol.ext.allow=never",
    "gc.auto=0",
    "maintenance.auto=false",
    "core.hooksPath=/dev/null",
    "core.fsmonitor=",
    // Keep every pack whole. Unpacking a small pack shows no progress, however large its objects
    // are.
    "fetch.unpackLimit=1",
];

/// The multiple of the usual time-out that git gets, since a server may work for a while before it
/// sends the first object.
const STALL_FACTOR: u32 = 4;

const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// How many of git's last lines are searched for the cause of a failure.
const LINES_SEARCHED: usize = 12;

/// A `git` that asks for no password, and gives up on a silent server. `None` if git is not
/// installed.
pub fn remote_git(transport: &Transport, cwd: &Path) -> Option<Command> {
    let settings = NetworkSettings::of_caller();
    let mut env = settings.program_env();
    which("git", &env)?;
    for name in REPOSITORY_VARIABLES {
        env.remove(name);
    }

    let stall_seconds = transport.stall.as_secs().to_string();
    let mut git = Command::new("git", &env, cwd)
        .env("GIT_TERMINAL_PROMPT", "0")
        .env("GIT_HTTP_LOW_SPEED_LIMIT", "1")
        .env("GIT_HTTP_LOW_SPEED_TIME", stall_seconds)
        // Its messages are read, so they must not be translated.
        .env("LC_ALL", "C");
    for setting in SETTINGS {
        git = git.args(["-c", setting]);
    }

    // Pass certificates as general settings, so that `GIT_SSL_CAINFO` and the user's settings for
    // one server still override them.
    if let Some(file) = settings.ca_file() {
        git = configure(git, "http.sslCAInfo", &file.to_string_lossy());
    }
    if let Some(dir) = settings.ca_dir() {
        git = configure(git, "http.sslCAPath", &dir.to_string_lossy());
    }
    Some(git)
}

/// Adds a setting to a `git` that has no subcommand yet.
pub fn configure(git: Command, name: &str, value: &str) -> Command {
    git.arg("-c").arg(format!("{name}={value}"))
}

/// Runs a command that talks to `url` once, and returns its standard output. A failure is a
/// [`TransferError`] in git's own words.
pub fn transfer(git: Command, url: &str, transport: &Transport, log: &LogFile) -> Result<Vec<u8>> {
    log.line(format_args!("+ git {}", shell::join(&git.args)));

    // Each transfer has its own output files to diagnose, since several fetches may share `log`.
    let output = NamedTempFile::new()?;
    let messages = NamedTempFile::new()?;
    let trace = NamedTempFile::new()?;
    let git = git
        .env("GIT_TRACE_CURL", trace.path().to_string_lossy())
        .env("GIT_TRACE_CURL_NO_DATA", "1");

    let running = git.start(|command| {
        let command = command.stdout_file(output.reopen()?);
        Ok(command.stderr_file(messages.as_file().try_clone()?))
    })?;

    let timeout = STALL_FACTOR * transport.stall;
    let watchdog = StallWatchdog::new(timeout);
    let mut is_watched_by_git = false;
    let status = loop {
        if let Some(ended) = running.handle.wait_timeout(POLL_INTERVAL)? {
            break ended.status;
        }
        stop::checkpoint()?;

        // Once a web server has replied, leave the time-out to git, which counts the bytes. Our
        // watchdog sees only progress messages, and git prints none for a pack from a static
        // server.
        is_watched_by_git = is_watched_by_git || read(&trace)?.contains(RECEIVED_HEADER);
        let printed = length(&messages) + length(&output);
        if !watchdog.has_advanced_to(printed, 0) && !is_watched_by_git && watchdog.has_expired() {
            return Err(TransferError::stalled(timeout).into());
        }
    };
    stop::checkpoint()?;

    let lines = without_progress(&messages)?;
    for line in &lines {
        log.line(line);
    }
    if status.success() {
        return fs::read(output.path());
    }

    let last_lines = &lines[lines.len().saturating_sub(LINES_SEARCHED)..];
    Err(failure::diagnose(url, last_lines, &read(&trace)?).into())
}

/// The file's lines as a terminal would end up showing them.
fn without_progress(messages: &NamedTempFile) -> Result<Vec<String>> {
    let mut shown = String::new();
    for line in read(messages)?.lines() {
        shown.push_str(line.rsplit('\r').next().unwrap_or_default());
        shown.push('\n');
    }

    fs::write(messages.path(), shown)?;
    Ok(log_file::tail(messages.path(), 0, usize::MAX))
}

fn read(file: &NamedTempFile) -> Result<String> {
    Ok(String::from_utf8_lossy(&fs::read(file.path())?).into_owned())
}

fn length(file: &NamedTempFile) -> u64 {
    file.as_file().metadata().map_or(0, |meta| meta.len())
}
