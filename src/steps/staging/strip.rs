//! Strips debug information from staged executables.

use super::modes::StagedFile;
use crate::compat::names;
use crate::object_file::has_debug_sections;
use crate::recipe::settings::BuildKind;
use crate::recipe::{BuildType, Var};
use crate::report::Tag;
use crate::steps::context::StepContext;
use anyhow::Result;

pub fn strip_executables(context: &mut StepContext, files: &[StagedFile]) -> Result<()> {
    let default_tool = format!("{}-strip", context.vars.get(Var::TARGET));
    let tool = context.vars.or(Var::STRIP, &default_tool).to_owned();
    if tool == "none" || !is_wanted(context) {
        return Ok(());
    }

    for file in files {
        if file.is_executable && has_debug_sections(&file.path) {
            let command = context.tool(&tool, Var::STRIP)?.path_arg(&file.path);
            context.run(command)?;
            context.note(Tag::PkgStrip, format!("stripped {}", file.path.display()));
        }
    }
    Ok(())
}

fn is_wanted(context: &StepContext) -> bool {
    let tree = context.shared.tree;
    if names::is_minipix_package(&context.package.name) {
        return tree.scope.get(names::DEBUG_MINIPIX_VARIABLE) != "1";
    }

    tree.settings.kind == BuildKind::Release && context.vars.build_type() == BuildType::Native
}
