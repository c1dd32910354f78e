//! Finds staged files and links that hold the staging directory's path, which is wrong once they
//! are installed.

use super::stage_check::{StageFinding, StagedFiles};
use crate::text;
use anyhow::Result;

pub fn check(staged: &StagedFiles) -> Result<Option<StageFinding>> {
    let leaks = staged.stages.iter().flat_map(|stage| &stage.leaks);
    let paths: Vec<_> = leaks.map(|path| path.display()).collect();
    if paths.is_empty() {
        return Ok(None);
    }

    let paths = text::some_of(paths);
    Ok(Some(StageFinding {
        message: format!("the staging directory's path leaks into {paths}"),
        is_error_if_strict: false,
    }))
}
