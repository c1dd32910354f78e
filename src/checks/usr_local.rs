//! Finds files that a makefile has staged below its own default prefix, where nothing looks for them.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::prefix::stage::Stage;
use crate::recipe::Var;
use anyhow::Result;

const CHECK: CheckName = CheckName::UsrLocal;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    // What was staged below the target's prefix has been moved up.
    let dir = match staged.vars.get(Var::TARGET_PREFIX) {
        "/usr" => "local",
        _ => "usr/local",
    };

    let mut findings = FindingGroups::new(CHECK);
    for file in staged.stages.iter().flat_map(Stage::files) {
        if file.starts_with(dir) && !staged.accepted.has_file(CHECK, file) {
            let message = "installed for /usr/local, and not for the package's prefix; give the \
                           build the prefix, for example with PREFIX= or prefix= in \
                           MAKEFLAGS_INSTALL_EXTRA";
            findings.add(file, message.into());
        }
    }
    Ok(findings.into_findings())
}
