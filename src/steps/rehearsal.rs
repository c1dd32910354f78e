//! Finds out which commands a step would run, without running them.

use super::context::StepContext;
use super::{build_system, configure};
use crate::process::Command;
use crate::recipe::Var;
use anyhow::Result;

/// In `MAKE_SUBDIRS`, the directory in which make is started.
const TOP_DIR: &str = ":";

/// The commands of one step.
pub struct RehearsedStep {
    /// One for each of `MAKE_SUBDIRS`.
    pub commands: Vec<Command>,
    /// The part that the commands share, without the directory and the install targets.
    pub common: Command,
}

/// The commands that build and stage a package.
pub struct Rehearsal {
    pub build: RehearsedStep,
    pub install: RehearsedStep,
}

impl Rehearsal {
    /// `None` for a package that has nothing to build, or that a language's own tool builds.
    pub fn of(mut context: StepContext) -> Result<Option<Self>> {
        let system = build_system::detect(&context);
        // A language's steps do more than run commands, and have no make command for the shell to
        // offer.
        if system.language().is_some() {
            return Ok(None);
        }

        let builds = record(&mut context, |context| system.build(context))?;
        let installs = record(&mut context, |context| system.install(context))?;

        context.vars.set(Var::MAKE_SUBDIRS, TOP_DIR);
        let common_build = record(&mut context, |context| system.build(context))?.pop();
        let common_install = record(&mut context, |context| system.install(context))?.pop();

        let (Some(common_build), Some(mut common_install)) = (common_build, common_install) else {
            return Ok(None);
        };
        if builds.is_empty() {
            return Ok(None);
        }

        let targets = context.vars.or(Var::INSTALL_TARGET, "install");
        let extra_targets = context.vars.words(Var::INSTALL_TARGET_EXTRA);
        for _ in targets.split_whitespace().chain(extra_targets) {
            common_install.args.pop();
        }

        Ok(Some(Self {
            build: RehearsedStep {
                commands: builds,
                common: common_build,
            },
            install: RehearsedStep {
                commands: installs,
                common: common_install,
            },
        }))
    }
}

/// Does all that the step `configure` does besides running commands, such as writing CMake's
/// toolchain file.
pub fn rehearse_configure(context: &mut StepContext) -> Result<()> {
    record(context, configure::run)?;
    Ok(())
}

fn record(
    context: &mut StepContext,
    action: impl FnOnce(&mut StepContext) -> Result<()>,
) -> Result<Vec<Command>> {
    context.rehearsed_commands = Some(Vec::new());
    action(context)?;
    Ok(context.rehearsed_commands.take().unwrap_or_default())
}
