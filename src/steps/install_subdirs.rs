//! `install_subdirs`: lays out the staging directory by `INSTALL_FILES_DESTDIR`, before anything
//! is installed there.

use super::context::StepContext;
use super::staging::specs;
use crate::fs;
use crate::recipe::Var;
use anyhow::Result;
use std::path::Path;

pub fn run(context: &StepContext) -> Result<()> {
    let stage = context.vars.path(Var::DESTDIR);
    fs::mkdirs(&stage)?;

    specs::apply_variable(context, Var::INSTALL_FILES_DESTDIR, &stage)?;
    specs::apply_variable(context, Var::INSTALL_FILES_DESTDIR_EXTRA, &stage)?;

    let settings = &context.shared.tree.settings;
    let is_for_native_prefix = Path::new(context.vars.get(Var::PREFIX)) == settings.prefix_native;
    if is_for_native_prefix && context.package.compat.repeats_subdirs_below_target() {
        let target_dir = stage.join(&settings.target);
        specs::apply_variable(context, Var::INSTALL_FILES_DESTDIR, &target_dir)?;
    }
    Ok(())
}
