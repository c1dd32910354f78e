//! Reads what the program `patch` printed.

use super::doubt::PatchDoubt;
use crate::process::log_file::{self, LogFile};

/// What one run of `patch` had to say.
#[derive(Default)]
pub struct PatchMessages {
    /// The first failure. Later failures often only follow from it.
    pub failure: Option<PatchFailure>,
    pub doubts: Vec<PatchDoubt>,
    pub last_line: Option<String>,
    /// The file that the next messages are about.
    current_file: String,
}

pub enum PatchFailure {
    /// `number` starts with `#`, and `line` is a line of the file.
    Hunk {
        number: String,
        line: String,
        file: String,
    },
    NoFile {
        patch_line: usize,
    },
    /// A cause that needs no further explanation.
    Other(String),
}

impl PatchMessages {
    /// Parses the part of the log after `mark`.
    pub fn read(log: &LogFile, mark: u64) -> Self {
        let mut output = Vec::new();
        log_file::copy_from(log.path(), mark, |chunk| output.extend(chunk));

        let mut messages = Self::default();
        for line in String::from_utf8_lossy(&output).lines() {
            // Skip the lines that repeat the command or quote the patch.
            if !line.starts_with(['+', '|']) {
                messages.read_line(&line.replace(char::is_control, ""));
            }
        }
        messages
    }

    fn read_line(&mut self, line: &str) {
        if let Some(rest) = line.strip_prefix("patching file ") {
            let name = rest.split(" (renamed from ").next().unwrap_or(rest);
            self.current_file = unquoted(name);
        } else if let Some(rest) = line.strip_prefix("The next patch would ")
            && let Some((action, name)) = rest.split_once(" the file ")
        {
            let file = unquoted(name.trim_end_matches(','));
            self.doubts.push(match action {
                "create" => PatchDoubt::AlreadyExists { file },
                _ => PatchDoubt::AlreadyGone { file },
            });
        } else if let Some(rest) = line.strip_prefix("Hunk ")
            && let Some((hunk, details)) = rest.split_once(" succeeded at ")
            && details.contains("with fuzz")
        {
            self.doubts.push(PatchDoubt::Fuzz {
                hunk: hunk.into(),
                file: self.current_file.clone(),
            });
        } else if self.failure.is_none() {
            self.failure = self.failure_in(line);
        }
        self.last_line = Some(line.into());
    }

    fn failure_in(&self, line: &str) -> Option<PatchFailure> {
        if let Some(rest) = line.strip_prefix("Hunk ")
            && let Some((number, details)) = rest.split_once(" FAILED at ")
        {
            return Some(self.hunk_failure(number, details));
        }
        if let Some(number) = line.strip_prefix("can't find file to patch at input line ") {
            let patch_line = number.parse().ok()?;
            return Some(PatchFailure::NoFile { patch_line });
        }

        if line.contains("Only garbage was found") {
            return Some(PatchFailure::Other("it holds no diff".into()));
        }
        if let Some((_program, cause)) = line.split_once(": **** ") {
            return Some(PatchFailure::Other(cause.trim().into()));
        }

        let refusals = ["File ", "Not deleting ", "Cannot ", "Invalid file name "];
        let is_refusal = refusals.iter().any(|start| line.starts_with(start));
        if is_refusal && !line.ends_with("trying to patch anyway") {
            return Some(PatchFailure::Other(line.trim_end_matches('.').into()));
        }
        None
    }

    fn hunk_failure(&self, number: &str, details: &str) -> PatchFailure {
        let file = self.current_file.clone();
        if let Some(doubt) = self.doubts.last()
            && let PatchDoubt::AlreadyExists { file: subject }
            | PatchDoubt::AlreadyGone { file: subject } = doubt
            && *subject == file
        {
            return PatchFailure::Other(doubt.to_string());
        }

        PatchFailure::Hunk {
            number: number.into(),
            line: details.chars().take_while(char::is_ascii_digit).collect(),
            file,
        }
    }
}

fn unquoted(name: &str) -> String {
    name.trim_matches(['\'', '"']).into()
}
