//! Finds staged files and links that hold the staging directory's path, which is wrong once they
//! are installed.

use super::accepted::CheckName;
use super::stage_check::{StageFinding, StagedFiles, only_file};
use crate::text;
use anyhow::Result;
use std::path::{Path, PathBuf};

const CHECK: CheckName = CheckName::StagingPath;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let leaks = staged.stages.iter().flat_map(|stage| &stage.leaks);
    let mut files: Vec<&Path> = leaks.map(PathBuf::as_path).collect();
    files.retain(|file| !staged.accepted.has_file(CHECK, file));
    if files.is_empty() {
        return Ok(Vec::new());
    }

    let names = text::some_of(files.iter().map(|file| file.display()));
    Ok(vec![StageFinding {
        check: CHECK,
        message: format!(
            "the staging directory's path leaks into {names}; DESTDIR may say only where files \
             are put, and PREFIX where they will be"
        ),
        subject: only_file(&files),
    }])
}
