//! The build systems that sources come with, and the choice among them.
//!
//! Each one has a file of its name that implements [`BuildSystem`]. To add one, write that file
//! and list it in [`CONFIGURE_TYPES`]. The steps call [`detect`], and never name a build system.
//!
//! The other files hold parts of command lines: `arguments` reads a recipe's lists of arguments,
//! `configure_script` serves autotools and sofort, `cmake_definitions` serves CMake, and
//! `make_command` and `own_archiver` serve make. `ninja` builds for Meson, and for CMake if asked.
//! `test_discovery` finds out for each of them whether it has tests.

mod arguments;
mod autotools;
mod cmake;
mod cmake_definitions;
mod configure_script;
mod interface;
mod make;
mod make_command;
mod meson;
mod ninja;
mod own_archiver;
mod sofort;
mod test_discovery;

pub use interface::{BuildSystem, CleanFailed};
pub use test_discovery::NoTests;

use super::context::StepContext;
use crate::recipe::{Step, Var, Vars};
use crate::spelling::unknown;
use anyhow::{Result, bail, ensure};

/// The build systems that `CONFIGURE_TYPE` can name, in the order in which they are tried.
const CONFIGURE_TYPES: &[&dyn BuildSystem] = &[
    &autotools::Autotools,
    &cmake::CMake,
    &sofort::Sofort,
    &meson::Meson,
];

/// The first of the [`candidates`] that fits the source. If none does, it is left to plain make.
pub fn detect(context: &StepContext) -> &'static dyn BuildSystem {
    first_fitting(context).unwrap_or(&make::Make)
}

/// The build system that `CONFIGURE_TYPE` names, or all of them if it is not set.
pub fn candidates(vars: &Vars) -> Vec<&'static dyn BuildSystem> {
    let mut systems = CONFIGURE_TYPES.to_vec();
    if vars.has(Var::CONFIGURE_TYPE) {
        systems.retain(|system| system.name() == vars.get(Var::CONFIGURE_TYPE));
    }
    systems
}

/// Fails if `CONFIGURE_TYPE` is set, and names no build system or one that the source lacks.
pub fn check_configure_type(context: &StepContext) -> Result<()> {
    let vars = &context.vars;
    let configure_type = vars.get(Var::CONFIGURE_TYPE);
    if configure_type.is_empty() {
        return Ok(());
    }

    if candidates(vars).is_empty() {
        let names: Vec<&str> = CONFIGURE_TYPES.iter().map(|system| system.name()).collect();
        bail!(unknown("CONFIGURE_TYPE", configure_type, names));
    }
    ensure!(
        first_fitting(context).is_some(),
        "CONFIGURE_TYPE is {configure_type}, but {} holds no such build",
        vars.source_dir().display()
    );
    Ok(())
}

/// Whether the step is `configure_autotools` or `configure`, and has a program to run.
pub fn runs_generator(step: Step, context: &StepContext) -> bool {
    match step {
        Step::ConfigureAutotools => {
            let systems = candidates(&context.vars);
            systems
                .iter()
                .any(|system| system.generates_source(context))
        }
        Step::Configure => {
            first_fitting(context).is_some() || context.vars.path(Var::CONFIGURE).is_file()
        }
        _ => false,
    }
}

fn first_fitting(context: &StepContext) -> Option<&'static dyn BuildSystem> {
    let systems = candidates(&context.vars);
    systems.into_iter().find(|system| system.detect(context))
}
