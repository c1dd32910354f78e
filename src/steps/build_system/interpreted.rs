//! What Python and Perl share. Their tools write into the project, so they get a copy of it.

use super::language::work_dir;
use crate::fs::{self, Links};
use crate::steps::context::StepContext;
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};

pub fn copy_dir(context: &StepContext) -> PathBuf {
    work_dir(&context.vars).join("source")
}

/// Empties the work directory, and copies the source as it is now into the [`copy_dir`].
pub fn copy_source(context: &StepContext) -> Result<PathBuf> {
    let copy = copy_dir(context);
    fs::remove(&work_dir(&context.vars))?;
    fs::mkdirs_for(&copy)?;
    fs::copy(&context.vars.source_dir(), &copy, Links::Keep)?;
    Ok(copy)
}

/// Warns of required modules that are not installed. `names` separates them with blanks.
pub fn warn_of_lacking_modules(context: &StepContext, names: &str) {
    let names: Vec<&str> = names.split_whitespace().collect();
    if !names.is_empty() {
        context.warn(format!(
            "it asks for {}, which neither this machine nor a package in its DEPENDS has",
            names.join(", ")
        ));
    }
}

/// Fails if a cross build has compiled an extension below `dir`.
pub fn refuse_extension_for_target(
    context: &StepContext,
    dir: &Path,
    language: &str,
) -> Result<()> {
    let toolchain = context.toolchain();
    if !toolchain.is_cross() {
        return Ok(());
    }

    let is_library = |path: &Path| path.extension().is_some_and(|ending| ending == "so");
    if let Some(extension) = fs::find(dir, |path, _| is_library(path))?.first() {
        bail!(
            "{} is an extension in C, which is compiled against this machine's {language} \
             interpreter and so cannot be built for {}",
            extension.display(),
            toolchain.machine().triplet
        );
    }
    Ok(())
}
