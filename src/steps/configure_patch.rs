//! `configure_patch_pre` and `configure_patch`: apply the tree's patches to the source, before and
//! after `configure_autotools`.

use super::context::StepContext;
use crate::recipe::Step;
use crate::recipe::patch_root;
use crate::source::patch::Patcher;
use crate::state::edits::FailedPatch;
use crate::stop::Stopped;
use anyhow::{Result, bail, ensure};
use std::path::Path;

/// Applies the patches that belong to `step`.
pub fn run(context: &StepContext, step: Step) -> Result<()> {
    let package = context.package;
    let vars = &context.vars;

    let own_script = package.compat.source_preparation_script(&vars.source_dir());
    if own_script.is_some() {
        return Ok(());
    }

    for patch_file in context.shared.tree.patches(package, vars, step)? {
        if patch_file.exists() {
            apply(context, &patch_file)?;
        } else {
            report_missing(context, &patch_file)?;
        }
    }
    Ok(())
}

fn apply(context: &StepContext, patch_file: &Path) -> Result<()> {
    let (dir, strip) = patch_root(&context.vars);
    ensure!(
        dir.is_dir(),
        "cannot apply {}: there is no source in {}",
        patch_file.display(),
        dir.display()
    );

    let patcher = Patcher {
        folder: &dir,
        strip,
        strict: context.shared.options.strict,
        env: &context.env,
        sandbox: context.sandbox.clone(),
        log: context.log,
    };
    let result = patcher.apply(patch_file);
    if result.as_ref().is_err_and(|error| !error.is::<Stopped>()) {
        // A failure to record the failed patch is ignored, so that the patch's own error is
        // reported.
        let tree = context.shared.tree;
        let _ = FailedPatch::new(tree, patch_file).save(tree, context.package);
    }
    if let Some(warning) = result? {
        context.warn(warning);
    }
    Ok(())
}

fn report_missing(context: &StepContext, patch_file: &Path) -> Result<()> {
    let path = patch_file.display();
    let message = format!("PATCHES_EXTRA names {path}, which does not exist");
    if !context.package.compat.tolerates_missing_patch() {
        bail!(message);
    }

    context.warn(message);
    Ok(())
}
