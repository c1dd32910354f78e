//! The `/bin/sh` that evaluates a tree: how scripts get to it, and how its answers get back.
//!
//! Scripts and answers both go through scratch files. The shell's standard input only gets one
//! short command for each script, so sending does not wait for the shell. Its answers go into a
//! file because a pipe would wake us for every line, which would take longer than the loading
//! itself.

use super::complaints::tidy_complaint;
use super::shell_messages::{self, ShellMessage};
use crate::error::usage;
use crate::fs::scratch::ScratchFile;
use crate::process::{Command, RunningCommand};
use crate::recipe::request::LoadRequest;
use crate::{shell, stop};
use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, poll};
use std::io::{PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

const DEFAULT_SECONDS: u64 = 15;
const MAX_OUTPUT_BYTES: u64 = 128 << 20;
const POLL_MILLISECONDS: u8 = 100;

/// The message that follows each script's output, and shows that no earlier message was lost.
const END_MESSAGE: &str = "\u{1}\0end\0\0\0\0\0";
const PRINT_END_MESSAGE: &str = "printf '\\001\\000end\\000\\000\\000\\000\\000'\n";

/// The cause to report for a file that exits without a message.
pub const ENDS_THE_SHELL: &str = "it ends the shell";

/// How long the shell may take over one answer.
pub fn time_limit(request: &LoadRequest) -> Duration {
    let text = request.override_of("BUILD_LOAD_SECONDS");
    let seconds = text.and_then(|text| text.parse::<u32>().ok());
    Duration::from_secs(seconds.map_or(DEFAULT_SECONDS, u64::from))
}

pub struct LoadingShell {
    /// The shell's process, which ends when this is dropped.
    _child: RunningCommand,
    stdin: PipeWriter,
    /// Carries nothing but a byte to say that the shell is idle.
    stdout: PipeReader,
    /// What the scripts print.
    output: ScratchFile,
    /// The scripts that have been sent since the last answer.
    unanswered: Vec<ScratchFile>,
    time_limit: Duration,
}

/// How waiting for the shell ended.
enum WaitResult {
    Idle,
    Exited,
    TimedOut,
    TooMuchOutput,
}

impl LoadingShell {
    pub fn start(request: &LoadRequest) -> Result<Self> {
        let (shells_stdin, stdin) = std::io::pipe()?;
        let (stdout, shells_stdout) = std::io::pipe()?;

        let command = Command::new("/bin/sh", &request.kept_env([]), &request.root);
        let child = command.start_with_stdin(|shell| {
            Ok(shell
                .stderr_to_stdout()
                .stdout_file(shells_stdout.try_clone()?)
                .stdin_file(shells_stdin.try_clone()?))
        })?;

        Ok(Self {
            _child: child,
            stdin,
            stdout,
            output: ScratchFile::new()?,
            unanswered: Vec::new(),
            time_limit: time_limit(request),
        })
    }

    /// Has the shell start on a script, and does not wait for it.
    pub fn send(&mut self, script: &str) -> Result<()> {
        let mut scratch = ScratchFile::new()?;
        write!(scratch.file, "{script}{PRINT_END_MESSAGE}")
            .context("cannot write a temporary file")?;
        let script = shell::quote_path(&scratch.path);
        let output = shell::quote_path(&self.output.path);
        self.unanswered.push(scratch);

        // The backslash bypasses the alias that `load.sh` defines for `.`.
        self.send_command(&format!("\\. {script} </dev/null >>{output} 2>&1 9>&1\n"));
        Ok(())
    }

    /// Waits for all scripts that were sent, and returns what they printed.
    pub fn answer(&mut self) -> Result<String> {
        let wait_result = self.wait_until_idle()?;
        let answer = self.read_output()?;

        let script_count = self.unanswered.len();
        self.unanswered.clear();
        let is_complete = answer.matches(END_MESSAGE).count() == script_count;

        let cause = match wait_result {
            WaitResult::Idle if is_complete => return Ok(answer),
            WaitResult::Idle => {
                "it redirects the shell's output, or there is no room for that".into()
            }
            WaitResult::Exited => cause_of_exit(&answer),
            WaitResult::TimedOut => format!(
                "loading took more than {} s (BUILD_LOAD_SECONDS)",
                self.time_limit.as_secs()
            ),
            WaitResult::TooMuchOutput => "it prints without end".into(),
        };
        let file = shell_messages::last_file(&shell_messages::parse(&answer));
        Err(usage(format!("cannot load {file}: {cause}")))
    }

    fn send_command(&mut self, line: &str) {
        // A write error is ignored: a shell that has died gives the reason in its answer.
        let _ = self.stdin.write_all(line.as_bytes());
    }

    fn wait_until_idle(&mut self) -> Result<WaitResult> {
        // The shell runs this `echo` once it has finished all earlier commands.
        self.send_command("echo\n");

        let deadline = Instant::now() + self.time_limit;
        loop {
            stop::checkpoint()?;

            let stdout = PollFd::new(self.stdout.as_fd(), PollFlags::POLLIN);
            if poll(&mut [stdout], POLL_MILLISECONDS) == Ok(1) {
                return match self.stdout.read(&mut [0])? {
                    0 => Ok(WaitResult::Exited),
                    _ => Ok(WaitResult::Idle),
                };
            }
            if Instant::now() > deadline {
                return Ok(WaitResult::TimedOut);
            }
            if self.output.file.metadata()?.len() > MAX_OUTPUT_BYTES {
                return Ok(WaitResult::TooMuchOutput);
            }
        }
    }

    /// What has been printed since the last call.
    fn read_output(&self) -> Result<String> {
        let mut bytes = Vec::new();
        let mut output = (&self.output.file).take(MAX_OUTPUT_BYTES);
        output.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

fn cause_of_exit(answer: &str) -> String {
    match shell_messages::parse(answer).last() {
        Some(ShellMessage::Printed { text, .. }) => tidy_complaint(text),
        _ => ENDS_THE_SHELL.into(),
    }
}
