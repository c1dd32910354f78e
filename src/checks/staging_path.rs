//! Finds staged files and links that hold the staging directory's path, which is wrong once they
//! are installed.

use super::accepted::CheckName;
use super::stage_check::{StageFinding, StagedFiles, only_file};
use crate::error::PathContext;
use crate::fs::LazyContent;
use crate::object_file::{Binary, has_text_in_use};
use crate::text;
use anyhow::Result;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const CHECK: CheckName = CheckName::StagingPath;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let mut files = Vec::new();
    for stage in staged.stages {
        for file in &stage.leaks {
            if !staged.accepted.has_file(CHECK, file) && leak_matters(&stage.folder, file)? {
                files.push(file.as_path());
            }
        }
    }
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

/// Whether the file has the stage's path anywhere but in a binary's debug information.
fn leak_matters(stage: &Path, file: &Path) -> Result<bool> {
    let path = stage.join(file);
    if path.is_symlink() || Binary::read(&path).is_none() {
        return Ok(true);
    }

    let content = LazyContent::of_file(&path)?;
    has_text_in_use(&content, &[stage.as_os_str().as_bytes()], |_| true).at("search", &path)
}
