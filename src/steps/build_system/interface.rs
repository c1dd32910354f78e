//! What the steps ask of a build system.

use super::language::Language;
use crate::recipe::Var;
use crate::steps::context::StepContext;
use anyhow::Result;

/// One way to configure, build and install a source. The methods are in the order of the steps.
pub trait BuildSystem {
    /// The build system's name in `CONFIGURE_TYPE`.
    fn name(&self) -> &'static str;

    /// The variables that give options to this build system and not to all others. The first is the
    /// one that a recipe usually sets.
    fn option_variables(&self) -> &'static [Var] {
        &[]
    }

    /// The language, if this build system is a language's own tool.
    fn language(&self) -> Option<&'static dyn Language> {
        None
    }

    /// Generates or updates files in the source, in the step `configure_autotools`.
    ///
    /// This comes before detection, so it must do nothing to a source of another build system.
    fn prepare_source(&self, _context: &mut StepContext) -> Result<()> {
        Ok(())
    }

    /// Whether [`Self::prepare_source`] would run a slow generator, such as autoreconf.
    fn generates_source(&self, _context: &StepContext) -> bool {
        false
    }

    /// Writes what [`Self::configure`] expects to find in the build directory.
    ///
    /// It runs after [`Self::prepare_source`], and must likewise leave another build system's
    /// source alone. It runs again if the build directory is emptied later.
    fn prepare_build_dir(&self, _context: &StepContext) -> Result<()> {
        Ok(())
    }

    /// Whether this build system can build the source. Every step calls it, since a job may start
    /// at any step.
    fn detect(&self, context: &StepContext) -> bool;

    fn configure(&self, context: &mut StepContext) -> Result<()>;

    /// Whether the results of [`Self::configure`] are worth keeping for the build after an edit.
    fn has_slow_configure(&self) -> bool {
        true
    }

    /// Removes what an earlier build compiled. The error is [`CleanFailed`] if the source's own
    /// rule for that fails.
    fn clean(&self, context: &mut StepContext) -> Result<()>;

    fn build(&self, context: &mut StepContext) -> Result<()>;

    /// Runs the source's own tests, if it has any.
    fn test(&self, context: &mut StepContext) -> Result<()>;

    /// Installs into the staging directory.
    fn install(&self, context: &mut StepContext) -> Result<()>;
}

/// The error for a failed `clean` rule. Files from an earlier build may remain, so the job checks
/// for them.
#[derive(Debug, thiserror::Error)]
#[error("`make clean` failed")]
pub struct CleanFailed;
