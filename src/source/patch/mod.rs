//! Applies one patch whole, or leaves the source as it was.
//!
//! The program `patch` does the work. `diff` reads the patch beforehand, for the `file_names` in it
//! and the parts that the program skips silently. `line_endings` fits a CRLF patch to its files.
//! `messages` finds each `doubt` and cause in what the program prints. `backup` undoes a failed
//! patch.
//!
//! For refreshing a patch, `sections` divides it by file, and [`Patcher::apply_what_fits`] applies
//! a part.

mod backup;
mod diff;
mod doubt;
mod file_names;
mod line_endings;
mod messages;
mod sections;

pub use self::sections::{PatchSection, PatchSections};

use self::backup::{BACKUP_DIR, SourceBackup};
use self::diff::Diff;
use self::doubt::PatchDoubt;
use self::file_names::PatchRoot;
use self::messages::{PatchFailure, PatchMessages};
use crate::fs::scratch::ScratchFile;
use crate::process::log_file::LogFile;
use crate::process::sandbox::Sandbox;
use crate::process::{Command, CommandFailed, Env};
use crate::{fs, text};
use anyhow::{Result, bail};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// Applies patches in one directory.
pub struct Patcher<'a> {
    pub folder: &'a Path,
    /// How many leading components of each path are skipped.
    pub strip: usize,
    /// Whether a patch that applies with any doubt is undone, and is an error.
    pub strict: bool,
    pub env: &'a Env,
    /// Where the program runs.
    pub sandbox: Option<Arc<Sandbox>>,
    pub log: &'a LogFile,
}

/// How the hunks that fit are applied.
#[derive(Clone, Copy)]
pub enum PartialPatching {
    Forward,
    /// Forward, with the other hunks in a `.rej` file beside each file.
    KeepingRejects,
    Reversed,
}

impl Patcher<'_> {
    /// Returns a warning if the result may not be what the patch's author meant.
    pub fn apply(&self, patch: &Path) -> Result<Option<String>> {
        let content = self.read(patch)?;
        if content.trim_ascii().is_empty() {
            return Ok(None);
        }

        let diff = Diff::parse(&content);
        let mut input = ScratchFile::new()?;
        input.file.write_all(&content)?;

        let backup = SourceBackup::prepare(self.folder, diff.paths(self.root()))?;
        self.log.line(format_args!("applying {}", patch.display()));
        let mark = self.log.mark();
        let result = self.command(&input).run(self.log);
        let messages = PatchMessages::read(self.log, mark);

        if let Err(error) = result {
            backup.restore()?;
            if !error.is::<CommandFailed>() {
                return Err(error);
            }
            let cause = match messages.failure {
                Some(failure) => self.explain(&failure, &diff, &input),
                None => messages.last_line.unwrap_or(error.to_string()),
            };
            bail!("{} does not apply: {cause}", patch.display());
        }

        let warning = warning(patch, messages.doubts.iter().chain(&diff.doubts));
        if self.strict
            && let Some(warning) = &warning
        {
            backup.restore()?;
            bail!("{warning} (--strict)");
        }
        backup.discard()?;
        Ok(warning)
    }

    /// The patch as the program is given it, divided by file.
    pub fn sections(&self, patch: &Path) -> Result<PatchSections> {
        Ok(PatchSections::of(&self.read(patch)?, self.root()))
    }

    /// Applies the hunks that fit, and undoes nothing. Returns whether all did.
    pub fn apply_what_fits(&self, section: &PatchSection, how: PartialPatching) -> Result<bool> {
        let mut input = ScratchFile::new()?;
        input.file.write_all(&section.text)?;

        let command = self.command_with(&input, &["--no-backup-if-mismatch"]);
        let command = match how {
            PartialPatching::KeepingRejects => command,
            PartialPatching::Forward => command.arg("--reject-file=-"),
            PartialPatching::Reversed => command.args(["--reject-file=-", "--reverse"]),
        };
        match command.run(self.log) {
            Ok(()) => Ok(true),
            Err(error) if error.is::<CommandFailed>() => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The patch's text in bytes, with the line endings of the files that it changes.
    fn read(&self, patch: &Path) -> Result<Vec<u8>> {
        let mut content = text::to_byte_text(&fs::read(patch)?).into_owned();
        if !content.is_empty() && !content.ends_with(b"\n") {
            content.push(b'\n');
        }
        Ok(line_endings::fit(&Diff::parse(&content), self.root()))
    }

    fn root(&self) -> PatchRoot<'_> {
        PatchRoot {
            folder: self.folder,
            strip: self.strip,
        }
    }

    fn command(&self, input: &ScratchFile) -> Command {
        self.command_with(
            input,
            &[
                "--reject-file=-",
                "--backup",
                &format!("--prefix={BACKUP_DIR}/"),
            ],
        )
    }

    fn command_with(&self, input: &ScratchFile, options: &[&str]) -> Command {
        // With `--force`, `patch` asks no questions and never assumes that a patch is reversed.
        let mut command = Command::new("patch", self.env, self.folder)
            .arg("--force")
            .args(options.iter().copied())
            .arg(format!("-p{}", self.strip));
        command.stdin = Some(input.path.clone());
        command.sandbox = self.sandbox.clone();
        command
    }

    /// Describes a failure with its likely reason. The source must have been restored.
    fn explain(&self, failure: &PatchFailure, diff: &Diff, input: &ScratchFile) -> String {
        match failure {
            PatchFailure::Hunk { number, line, file } => {
                let cause = format!("hunk {number} fails at line {line} of {file}");
                match line_endings::mismatch(diff, self.root(), Path::new(file)) {
                    Some(mismatch) => format!("{cause}; the line endings differ: {mismatch}"),
                    None if self.applies_in_reverse(input) => {
                        format!("{cause}; the source has its changes already, or it is reversed")
                    }
                    None => cause,
                }
            }
            PatchFailure::NoFile { patch_line } => self.explain_missing_file(diff, *patch_line),
            PatchFailure::Other(cause) => cause.clone(),
        }
    }

    fn explain_missing_file(&self, diff: &Diff, patch_line: usize) -> String {
        let Some(name) = diff.name_at(patch_line) else {
            return format!("the file for the hunk at its line {patch_line} is not in the source");
        };

        let shown = name.to_string_lossy();
        let shown = shown.escape_debug();
        let cause = format!("{shown}, named before its line {patch_line}, is not in the source");
        match self.root().strip_that_finds(name) {
            Some(needed) if needed != self.strip => {
                let strip = self.strip;
                format!("{cause}; it was made for -p{needed}, and is applied with -p{strip}")
            }
            _ => cause,
        }
    }

    fn applies_in_reverse(&self, input: &ScratchFile) -> bool {
        let trial = self.command(input);
        let trial = trial.args(["--reverse", "--dry-run", "--fuzz=0"]);
        LogFile::discard().is_ok_and(|log| trial.run(&log).is_ok())
    }
}

fn warning<'a>(patch: &Path, doubts: impl Iterator<Item = &'a PatchDoubt>) -> Option<String> {
    let doubts = text::some_of(doubts);
    if doubts.is_empty() {
        return None;
    }
    let patch = patch.display();
    Some(format!("{patch} may not have done what it says: {doubts}"))
}
