//! Strips debug information from the staged programs and shared libraries of the target.

use super::modes::StagedFile;
use crate::compat::names;
use crate::fs;
use crate::object_file::{Machine, is_firmware, strippable_machine};
use crate::recipe::settings::BuildKind;
use crate::recipe::{BuildType, Var};
use crate::report::Tag;
use crate::steps::context::StepContext;
use anyhow::Result;

pub fn strip_programs(context: &mut StepContext, files: &[StagedFile]) -> Result<()> {
    let default_tool = format!("{}-strip", context.vars.get(Var::TARGET));
    let tool = context.vars.or(Var::STRIP, &default_tool).to_owned();
    if tool == "none" || !is_wanted(context) {
        return Ok(());
    }

    let stage = context.vars.path(Var::DESTDIR);
    for file in files {
        if is_to_be_stripped(context, file) {
            let path = stage.join(&file.path);
            let command = context.tool(&tool, Var::STRIP)?.path_arg(&path);
            fs::with_write_access(&path, || context.run(command))?;
            context.note(Tag::PkgStrip, format!("stripped {}", path.display()));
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

/// Whether the file is a program or shared library of the target. A file for another machine is
/// left to the check `wrong-machine`.
fn is_to_be_stripped(context: &StepContext, file: &StagedFile) -> bool {
    let goes_by_mode = context.package.compat.strips_by_mode();
    if is_firmware(&file.path) || (goes_by_mode && !file.is_executable) {
        return false;
    }

    let target = Machine::of_triplet(context.vars.get(Var::TARGET));
    let path = context.vars.path(Var::DESTDIR).join(&file.path);
    strippable_machine(&path).is_some_and(|machine| {
        machine.shares_tools_with(target) || (goes_by_mode && machine.has_processor_of(target))
    })
}
