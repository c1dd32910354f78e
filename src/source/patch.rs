//! Applies one patch whole, or leaves the source as it was.

use crate::fs;
use crate::process::log_file::{self, LogFile};
use crate::process::{Command, CommandFailed, Env};
use anyhow::{Result, bail};
use std::path::Path;

/// Where, in the source, `patch` keeps each file as it was.
const BACKUP_DIR: &str = ".crossmill-unpatched";

/// How many of the last lines from `patch` are searched for the cause of a failure.
const LINES_SEARCHED: usize = 10_000;

/// Applies the file `patch` in `folder`, skipping `strip` leading components of each path.
pub fn apply(patch: &Path, folder: &Path, strip: usize, env: &Env, log: &LogFile) -> Result<()> {
    let content = fs::read(patch)?;
    if content.trim_ascii().is_empty() {
        return Ok(());
    }

    let backups = folder.join(BACKUP_DIR);
    fs::remove(&backups)?;

    let mark = log.mark();
    log.line(format_args!("applying {}", patch.display()));
    let result = patch_command(patch, folder, strip, env).run(log);
    if result.is_err() {
        roll_back(&backups, folder)?;
    }
    fs::remove(&backups)?;

    match result {
        Err(error) if error.is::<CommandFailed>() => {
            let output = log_file::tail(log.path(), mark, LINES_SEARCHED);
            let cause = diagnose(&output, &content, folder);
            bail!("{} does not apply: {cause}", patch.display())
        }
        other => other,
    }
}

fn patch_command(patch: &Path, folder: &Path, strip: usize, env: &Env) -> Command {
    // `--force` asks nothing, and never takes a patch for a reversed one.
    let mut command = Command::new("patch", env, folder)
        .args(["--force", "--reject-file=-", "--backup"])
        .arg(format!("--prefix={BACKUP_DIR}/"))
        .arg(format!("-p{strip}"));
    command.stdin = Some(patch.into());
    command
}

fn roll_back(backups: &Path, folder: &Path) -> Result<()> {
    for file in fs::find(backups, |_, kind| !kind.is_dir())? {
        let backup = backups.join(&file);
        let patched = folder.join(&file);

        // The backup of a file that the patch created is empty.
        if fs::lstat(&backup).is_some_and(|meta| meta.len() == 0) {
            fs::remove(&patched)?;
        } else {
            fs::merge_move(&backup, &patched)?;
        }
    }
    Ok(())
}

/// Words the first failure in the output of `patch`. If it knows none, it gives the last line.
fn diagnose(output: &[String], patch: &[u8], folder: &Path) -> String {
    let mut file = "";
    for line in output {
        if let Some(name) = line.strip_prefix("patching file ") {
            file = name.trim_matches('\'');
        } else if let Some(rest) = line.strip_prefix("Hunk ")
            && let Some((hunk, details)) = rest.split_once(" FAILED at ")
        {
            let number: String = details.chars().take_while(char::is_ascii_digit).collect();
            let hint = line_ending_hint(&folder.join(file), patch, details);
            return format!("hunk {hunk} fails at line {number} of {file}{hint}");
        } else if let Some(number) = line.strip_prefix("can't find file to patch at input line ") {
            return format!("the file for the hunk at its line {number} is not in the source");
        }
    }
    output.last().cloned().unwrap_or_default()
}

/// The end of the message if line endings are why a hunk fails, and nothing otherwise.
fn line_ending_hint(file: &Path, patch: &[u8], details: &str) -> &'static str {
    let file_has_crlf = fs::read(file).is_ok_and(|bytes| has_crlf(&bytes));
    let patch_has_crlf = has_crlf(patch);

    if file_has_crlf && !patch_has_crlf {
        "; the line endings differ: the file has CRLF, the patch LF"
    } else if !details.contains("line endings") {
        ""
    } else if patch_has_crlf && !file_has_crlf {
        "; the line endings differ: the patch has CRLF, the file LF"
    } else {
        "; the line endings differ (CRLF and LF)"
    }
}

fn has_crlf(bytes: &[u8]) -> bool {
    bytes.windows(2).any(|pair| pair == b"\r\n")
}
