//! Asks a tool about itself: its version, its options, or whether it works.

use crate::process::Command;
use crate::process::log_file::LogFile;
use std::fmt;

/// The first two numbers of a tool's version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u32, pub u32);

impl Version {
    /// What `tool --version` says. `None` if it names no version.
    pub fn of(tool: Command) -> Option<Self> {
        let answer = answer(&tool.arg("--version"))?;
        answer.split_whitespace().find_map(Self::parse)
    }

    fn parse(word: &str) -> Option<Self> {
        let mut numbers = word.split('.').map(str::parse);
        Some(Self(numbers.next()?.ok()?, numbers.next()?.ok()?))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.{}", self.0, self.1)
    }
}

/// The command's standard output. `None` if it fails.
pub fn answer(command: &Command) -> Option<String> {
    let output = command.read(&LogFile::discard().ok()?).ok()?;
    Some(String::from_utf8_lossy(&output).into_owned())
}

/// What the command prints to both of its streams, whatever its exit status.
pub fn whole_output(mut command: Command) -> String {
    let program = std::mem::replace(&mut command.program, "/bin/sh".into());
    let redirecting = ["-c".into(), "\"$0\" \"$@\" 2>&1; :".into(), program];
    command.args.splice(..0, redirecting);
    answer(&command).unwrap_or_default()
}
