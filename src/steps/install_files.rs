//! `install_files`: applies the recipe's install specs, then tidies what is staged: modes,
//! pkg-config files and debug information.

use super::context::StepContext;
use super::install_libs;
use super::staging::fold_prefix::fold_prefix;
use super::staging::{modes, pkg_config, specs, strip};
use crate::install_dsl::Spec;
use crate::recipe::{Step, Var};
use anyhow::Result;
use std::path::Path;

pub fn run(context: &mut StepContext) -> Result<()> {
    let stage = context.vars.path(Var::DESTDIR);
    fold_prefix(context)?;

    let mut applied_specs = Vec::new();
    for var in [Var::INSTALL_FILES, Var::INSTALL_FILES_V2] {
        applied_specs.extend(specs::apply_variable(context, var, &stage)?);
    }

    let staged = modes::normalize(context, Var::DESTDIR)?;
    let staged_for_host = modes::normalize(context, Var::DESTDIR_HOST)?;
    if context.package.compat.keeps_modes_from_specs() {
        restore_modes(context, &stage, applied_specs)?;
        staged.warn_of_lost_modes(context);
        staged_for_host.warn_of_lost_modes(context);
    }

    pkg_config::fix_paths(context, staged.files.iter().map(|file| &file.path))?;
    strip::strip_programs(context, &staged.files)?;

    // In a tree that does not know the step `install_libs`, its work is part of this one.
    if !context.shared.tree.steps.contains(Step::InstallLibs) {
        install_libs::run(context)?;
    }
    Ok(())
}

/// Reapplies the specs that set a mode, since normalising has undone them.
fn restore_modes(context: &StepContext, stage: &Path, mut specs: Vec<Spec>) -> Result<()> {
    specs.retain(Spec::sets_mode);

    let mut options = specs::spec_options(context, stage);
    // A later spec may have moved or removed the file.
    options.may_fail = true;
    specs::apply_specs(context, options, &specs)
}
