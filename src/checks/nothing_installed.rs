//! Finds a package that was built from a source and has staged no file.

use super::accepted::CheckName;
use super::stage_check::{StageFinding, StagedFiles};
use crate::prefix::stage::Stage;
use crate::recipe::{Step, StepSet, Var};
use anyhow::Result;

const CHECK: CheckName = CheckName::NothingInstalled;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let has_files = staged.stages.iter().flat_map(Stage::files).next().is_some();
    if has_files || !is_meant_to_stage_files(staged) || staged.accepted.has(CHECK, "") {
        return Ok(Vec::new());
    }

    let variable = staged.vars.or(Var::MAKE_INSTALL_VNAME, "DESTDIR");
    Ok(vec![StageFinding {
        check: CHECK,
        message: format!(
            "its install put no file into the staging directory; see that it has an install rule \
             and heeds {variable}, or name the files in INSTALL_FILES_V2"
        ),
        subject: None,
    }])
}

/// Whether an empty stage is a fault. It is not for a package without a source, or for one whose
/// hooks or specs may install straight into the prefix.
fn is_meant_to_stage_files(staged: &StagedFiles) -> bool {
    let package = staged.package;
    let vars = staged.vars;

    let sources = staged.tree.sources(package, vars).unwrap_or_default();
    let has_specs = vars.has(Var::INSTALL_FILES) || vars.has(Var::INSTALL_FILES_V2);
    let install_steps = StepSet::starting_at(Step::InstallClean);
    let has_own_way = has_specs || package.hooks.has_hook_in(install_steps);

    !sources.is_empty() && package.steps.contains(Step::InstallMake) && !has_own_way
}
