//! Finds static libraries that hold only the paths of their members, which stay in the build directory.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::object_file::ContentKind;
use anyhow::Result;

const CHECK: CheckName = CheckName::ThinArchive;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let mut findings = FindingGroups::new(CHECK);
    for (file, kind) in staged.stages.iter().flat_map(|stage| &stage.code) {
        if *kind == ContentKind::ThinArchive && !staged.accepted.has_file(CHECK, file) {
            let message = "a thin archive, whose members are not installed with it; make it \
                           without ar's option T or --thin";
            findings.add(file, message.into());
        }
    }
    Ok(findings.into_findings())
}
