//! Finds and runs the programs that an image is made with.

use super::scratch::Scratch;
use crate::process::log_file::{self, LogFile};
use crate::process::{Command, CommandFailed, Env, which};
use anyhow::{Result, anyhow};
use std::path::Path;

/// The directories of e2fsprogs, which a plain user's `PATH` often lacks.
const ADMIN_DIRS: &str = "/usr/sbin:/sbin";
const SHOWN_LINES: usize = 10;

/// A program, and the Debian package that has it.
#[derive(Clone, Copy)]
pub struct Tool {
    pub program: &'static str,
    pub package: &'static str,
}

impl Tool {
    pub fn command(self, env: &Env) -> Result<Command> {
        let Self { program, package } = self;
        let admin_env = Env::from([("PATH".to_owned(), ADMIN_DIRS.to_owned())]);

        let path = which(program, env).or_else(|| which(program, &admin_env));
        let path =
            path.ok_or_else(|| anyhow!("`{program}` is not installed; it is in {package}"))?;
        Ok(Command::new(path.to_string_lossy(), env, Path::new("/")))
    }
}

/// Runs a command quietly. If it fails, the error quotes the end of its output.
pub fn run(command: &Command, scratch: &Scratch) -> Result<()> {
    let log = LogFile::create(&scratch.path("log"))?;
    let result = command.run(&log);
    result.map_err(|error| {
        if !error.is::<CommandFailed>() {
            return error;
        }
        let lines = log_file::tail(log.path(), 0, SHOWN_LINES);
        let quoted: String = lines.iter().map(|line| format!("\n  | {line}")).collect();
        anyhow!("{error}{quoted}")
    })
}
