//! Has one `/bin/sh` read a tree's files, and hands back what it learned.

use super::reports;
use super::reports::{Report, tidy_complaint};
use crate::error::usage;
use crate::fs::scratch::Scratch;
use crate::process::{Child, Command};
use crate::recipe::request::LoadRequest;
use crate::shell;
use crate::stop;
use anyhow::{Context, Result};
use memchr::memmem;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::io::{PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

const DEFAULT_SECONDS: u64 = 15;
const MAX_OUTPUT: u64 = 128 << 20;
const END: &str = "\u{1}\0end\0\0\0\0\0";

/// Prints [`END`] after each script, which shows that no report before it was lost.
const OVER: &str = "printf '\\001\\000end\\000\\000\\000\\000\\000'\n";

/// How long the shell may take over one answer.
pub fn time_limit(request: &LoadRequest) -> Duration {
    let seconds = request
        .override_of("BUILD_LOAD_SECONDS")
        .and_then(|text| text.parse::<u32>().ok());
    Duration::from_secs(seconds.map_or(DEFAULT_SECONDS, u64::from))
}

/// The shell prints into a file: a pipe would wake us for every line, which takes longer than the loading.
pub struct Shell {
    _child: Child,
    input: PipeWriter,
    /// Gets a byte when the shell has done all that it was told.
    idle: PipeReader,
    is_asked: bool,
    output: Scratch,
    scripts: Vec<Scratch>,
    limit: Duration,
}

impl Shell {
    pub fn start(request: &LoadRequest) -> Result<Self> {
        let ((from_us, input), (idle, to_us)) = (std::io::pipe()?, std::io::pipe()?);
        let command = Command::new("/bin/sh", &request.kept_env([]), &request.root);
        let child = command.start_with_stdin(|shell| {
            Ok(shell
                .stderr_to_stdout()
                .stdout_file(to_us.try_clone()?)
                .stdin_file(from_us.try_clone()?))
        })?;
        Ok(Self {
            _child: child,
            input,
            idle,
            is_asked: false,
            output: Scratch::new()?,
            scripts: Vec::new(),
            limit: time_limit(request),
        })
    }

    /// Has the shell start on a script, while we go on.
    pub fn tell(&mut self, script: &str) -> Result<()> {
        let mut scratch = Scratch::new()?;
        [script, OVER]
            .iter()
            .try_for_each(|text| scratch.file.write_all(text.as_bytes()))
            .context("cannot write a temporary file")?;
        let [script, output] =
            [&scratch.path, &self.output.path].map(|path| shell::quote_path(path));
        self.scripts.push(scratch);
        // A shell that has died says why in its answer.
        let _ = self
            .input
            .write_all(format!("\\. {script} </dev/null >>{output} 2>&1 9>&1\n").as_bytes());
        Ok(())
    }

    /// Once this has been asked, the shell is told nothing more until its answer is taken.
    fn has_answered(&mut self, patience: PollTimeout) -> bool {
        if !std::mem::replace(&mut self.is_asked, true) {
            let _ = self.input.write_all(b"echo\n");
        }
        poll(
            &mut [PollFd::new(self.idle.as_fd(), PollFlags::POLLIN)],
            patience,
        ) == Ok(1)
    }

    /// Waits for all that the shell was told, and returns what it printed meanwhile, for [`reports::split`].
    pub fn answer(&mut self) -> Result<String> {
        let deadline = Instant::now() + self.limit;
        let trouble = loop {
            stop::checkpoint()?;
            if self.has_answered(PollTimeout::from(100u8)) {
                break (self.idle.read(&mut [0])? == 0).then(String::new);
            } else if Instant::now() > deadline {
                break Some(format!(
                    "loading took more than {} s (BUILD_LOAD_SECONDS)",
                    self.limit.as_secs()
                ));
            } else if self.output.file.metadata()?.len() > MAX_OUTPUT {
                break Some("it prints without end".into());
            }
        };
        self.is_asked = false;
        let mut bytes = Vec::new();
        (&self.output.file)
            .take(MAX_OUTPUT)
            .read_to_end(&mut bytes)?;
        let answer = String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        if trouble.is_none()
            && memmem::find_iter(answer.as_bytes(), END).count() == self.scripts.drain(..).count()
        {
            return Ok(answer);
        }
        let (reports, file) = reports::split(&answer);
        let cause = match (trouble, reports.last()) {
            (Some(trouble), _) if !trouble.is_empty() => trouble,
            (None, _) => "it redirects the shell's output, or there is no room for that".into(),
            (_, Some(Report::Noise { text, .. })) => tidy_complaint(text),
            _ => "it ends the shell".into(),
        };
        Err(usage(format!("cannot load {file}: {cause}")))
    }
}
