//! `install_clean`: empties the staging directories.

use super::context::StepContext;
use super::directories;
use crate::fs;
use crate::named::Named;
use crate::recipe::{Step, Var};
use anyhow::Result;

pub fn run(context: &StepContext) -> Result<()> {
    let stage = context.vars.path(Var::DESTDIR);
    directories::empty(context, &stage)?;
    fs::mkdirs(&stage)?;

    if !keeps_host_stage(context) {
        directories::empty(context, &context.vars.path(Var::DESTDIR_HOST))?;
    }
    Ok(())
}

/// Whether `DESTDIR_HOST` must be kept, because an earlier hook may have filled it and will not run
/// again.
pub fn keeps_host_stage(context: &StepContext) -> bool {
    let hooks = &context.package.hooks;

    for (hook, function) in &hooks.found {
        let runs_earlier = hook.step().is_none_or(|step| step < Step::InstallClean);
        if !runs_earlier {
            continue;
        }

        let code = hooks.text_of(function, &context.shared.tree.functions);
        if code.contains(Var::DESTDIR_HOST.name()) {
            return true;
        }
    }
    false
}
