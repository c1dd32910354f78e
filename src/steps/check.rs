//! Runs a package's own tests. Under `--test`, this is the last part of the step `build`.
//!
//! Tests that fail, or cannot be compiled, fail the package. Tests that are not found, or that
//! this machine cannot run, get a warning.

use super::build_system::{self, NoTests};
use super::context::StepContext;
use crate::process::{CommandFailed, Env};
use crate::recipe::Var;
use crate::report::Tag;
use crate::toolchain::{ProgramRunner, emulated_exec};
use anyhow::Result;
use std::fmt::Display;

/// The error for failed tests. It holds its cause as text, so that the failed command is not
/// reported as a failure of the build.
#[derive(Debug, thiserror::Error)]
#[error("its tests failed, or could not be built: {0}")]
struct TestsFailed(String);

/// The message for a package whose tests did not run, with the reason.
#[derive(Debug, thiserror::Error)]
#[error("not tested: {0}")]
pub struct NotTested<Reason: Display>(pub Reason);

pub fn run(context: &mut StepContext) -> Result<()> {
    if context.vars.get(Var::CHECK_TARGET) == "none" {
        context.note(Tag::Info, NotTested("CHECK_TARGET is `none`").to_string());
        return Ok(());
    }

    let mut env = match ProgramRunner::of(&context.toolchain())? {
        ProgramRunner::Direct => context.env.clone(),
        ProgramRunner::Emulator(script) => {
            emulated_exec::environment(&context.toolchain(), &script, context.log)?
        }
        ProgramRunner::Unavailable(reason) => {
            context.warn(NotTested(reason).to_string());
            return Ok(());
        }
    };
    env.insert("CTEST_OUTPUT_ON_FAILURE".into(), "1".into());

    let build_env = std::mem::replace(&mut context.env, env);
    let outcome = build_system::detect(context).test(context);
    context.env = build_env;

    report(context, outcome)
}

/// The environment for a `check` hook, if it has to run programs through an emulator.
///
/// Without an emulator the hook still runs, since it may not need to run any program.
pub fn emulating_environment(context: &StepContext) -> Result<Option<Env>> {
    let toolchain = context.toolchain();
    match ProgramRunner::of(&toolchain)? {
        ProgramRunner::Direct => Ok(None),
        ProgramRunner::Emulator(script) => {
            emulated_exec::environment(&toolchain, &script, context.log).map(Some)
        }
        ProgramRunner::Unavailable(reason) => {
            context.warn(reason.to_string());
            Ok(None)
        }
    }
}

fn report(context: &StepContext, outcome: Result<()>) -> Result<()> {
    match outcome {
        Ok(()) => context.note(Tag::Info, "its tests passed"),
        Err(error) if error.is::<NoTests>() => context.warn(NotTested(error).to_string()),
        Err(error) if error.is::<CommandFailed>() => {
            return Err(TestsFailed(error.to_string()).into());
        }
        Err(error) => return Err(error),
    }
    Ok(())
}
