//! Applies one patch whole, or leaves the source as it was.

use crate::fs;
use crate::process::log_file::LogFile;
use crate::process::{Command, CommandFailed, Env, log_file};
use anyhow::{Result, bail};
use std::path::Path;

pub fn apply(patch: &Path, folder: &Path, strip: usize, env: &Env, log: &LogFile) -> Result<()> {
    let content = fs::read(patch)?;
    if content.trim_ascii().is_empty() {
        return Ok(());
    }
    let backups = folder.join(".crossmill-unpatched");
    fs::remove(&backups)?;
    // `--force` asks nothing, and never takes a patch for a reversed one.
    let mut command = Command::new("patch", env, folder)
        .args([
            "--force",
            "--reject-file=-",
            "--backup",
            "--prefix=.crossmill-unpatched/",
        ])
        .arg(format!("-p{strip}"));
    command.stdin = Some(patch.into());
    let mark = log.mark();
    log.line(format_args!("applying {}", patch.display()));
    let outcome = command.run(log);
    if outcome.is_err() {
        roll_back(&backups, folder)?;
    }
    fs::remove(&backups)?;
    match outcome {
        Err(error) if error.is::<CommandFailed>() => {
            let said = log_file::tail(log.path(), mark, 10_000);
            bail!(
                "{} does not apply: {}",
                patch.display(),
                diagnose(&said, &content, folder)
            )
        }
        outcome => outcome,
    }
}

/// The backup of a file that the patch created is empty.
fn roll_back(backups: &Path, folder: &Path) -> Result<()> {
    for file in fs::find(backups, |_, kind| !kind.is_dir())? {
        let (backup, original) = (backups.join(&file), folder.join(&file));
        if fs::lstat(&backup).is_some_and(|meta| meta.len() == 0) {
            fs::remove(&original)?;
        } else {
            fs::merge_move(&backup, &original)?;
        }
    }
    Ok(())
}

fn diagnose(said: &[String], patch: &[u8], folder: &Path) -> String {
    let has_crlf = |bytes: &[u8]| memchr::memmem::find(bytes, b"\r\n").is_some();
    let mut file = "";
    for line in said {
        if let Some(name) = line.strip_prefix("patching file ") {
            file = name.trim_matches('\'');
        } else if let Some((hunk, place)) = line
            .strip_prefix("Hunk ")
            .and_then(|rest| rest.split_once(" FAILED at "))
        {
            let number: String = place.chars().take_while(char::is_ascii_digit).collect();
            let file_has_crlf = fs::read(&folder.join(file)).is_ok_and(|bytes| has_crlf(&bytes));
            let why = match (file_has_crlf, has_crlf(patch)) {
                (true, false) => "; the line endings differ: the file has CRLF, the patch LF",
                (false, true) if place.contains("line endings") => {
                    "; the line endings differ: the patch has CRLF, the file LF"
                }
                _ if place.contains("line endings") => "; the line endings differ (CRLF and LF)",
                _ => "",
            };
            return format!("hunk {hunk} fails at line {number} of {file}{why}");
        } else if let Some(number) = line.strip_prefix("can't find file to patch at input line ") {
            return format!("the file for the hunk at its line {number} is not in the source");
        }
    }
    said.last().cloned().unwrap_or_default()
}
