//! The build systems that sources come with, and the choice among them.
//!
//! Each one has a file of its name that implements [`BuildSystem`], or [`Language`] if it is a
//! language's own tool. To add one, write that file and list it in [`CONFIGURE_TYPES`]. The steps
//! call [`detect`], and never name a build system.
//!
//! `own_tool` has the steps that all languages share. `cargo_lock` serves Cargo, and `interpreted`
//! Python and Perl.
//!
//! The other files hold parts of command lines: `arguments` reads a recipe's lists of arguments,
//! `configure_script` serves autotools and sofort, `cmake_definitions` serves CMake, and
//! `make_command` and `own_archiver` serve make. `ninja` builds for Meson, and for CMake if asked.
//! `test_discovery` finds out for each of them whether it has tests.

mod arguments;
mod autotools;
mod cargo;
mod cargo_lock;
mod cmake;
mod cmake_definitions;
mod configure_script;
mod go;
mod interface;
mod interpreted;
mod kconfig;
mod language;
mod make;
mod make_command;
mod meson;
mod ninja;
mod own_archiver;
mod own_tool;
mod perl;
mod python;
mod sofort;
mod test_discovery;

pub use interface::{BuildSystem, CleanFailed};
pub use language::{Language, ProjectFacts};
pub use own_tool::LockedProject;
pub use test_discovery::NoTests;

use super::context::StepContext;
use crate::named::Named;
use crate::recipe::hooks::Hook;
use crate::recipe::{Package, Step, Var, Vars};
use crate::spelling::unknown;
use anyhow::{Result, bail, ensure};
use own_tool::OwnTool;
use std::path::Path;

/// The build systems that `CONFIGURE_TYPE` can name, in the order in which they are tried.
const CONFIGURE_TYPES: &[&dyn BuildSystem] = &[
    &kconfig::Kconfig,
    &autotools::Autotools,
    &cmake::CMake,
    &sofort::Sofort,
    &meson::Meson,
    &OwnTool(&cargo::Cargo),
    &OwnTool(&go::Go),
    &OwnTool(&python::Python),
    &OwnTool(&perl::Perl),
];

/// The first of the [`candidates`] that fits the source. If none does, it is left to plain make.
pub fn detect(context: &StepContext) -> &'static dyn BuildSystem {
    first_fitting(context).unwrap_or(&make::Make)
}

/// The build system that the recipe asks for, or all of them if it asks for none.
pub fn candidates(vars: &Vars) -> Vec<&'static dyn BuildSystem> {
    let mut systems = CONFIGURE_TYPES.to_vec();
    if vars.has(Var::CONFIGURE_TYPE) {
        systems.retain(|system| system.name() == vars.get(Var::CONFIGURE_TYPE));
    } else if crate::recipe::kconfig::is_used(vars) {
        systems = vec![&kconfig::Kconfig];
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

/// Warns of options that the package's own recipe gives to a build system other than `system`.
/// Options from a group or a default are meant for whichever packages can use them.
pub fn warn_of_unused_options(context: &StepContext, system: &dyn BuildSystem) {
    let used = system.option_variables();
    let cure = match used.first() {
        Some(var) => format!("; its options go into {}", var.name()),
        None => String::new(),
    };

    let is_of_a_system = |var: &Var| {
        let mut systems = CONFIGURE_TYPES.iter();
        systems.any(|other| other.option_variables().contains(var))
    };
    for var in Var::all().filter(is_of_a_system) {
        if let Some(value) = context.vars.value(var)
            && value.name.starts_with("PKG_")
            && context.vars.has(var)
            && !used.contains(&var)
        {
            let (variable, name) = (&value.name, system.name());
            context.warn(format!(
                "{variable} has no effect, since the source is built with {name}{cure}"
            ));
        }
    }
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
        Step::Configure => match first_fitting(context) {
            Some(system) => system.has_slow_configure(),
            None => context.vars.path(Var::CONFIGURE).is_file(),
        },
        _ => false,
    }
}

pub fn languages() -> impl Iterator<Item = &'static dyn Language> {
    CONFIGURE_TYPES
        .iter()
        .filter_map(|system| system.language())
}

/// The language that was detected for a recipe which does not name it.
pub fn undeclared_language(context: &StepContext) -> Option<&'static str> {
    let language = detect(context).language()?;
    (!context.vars.has(Var::CONFIGURE_TYPE)).then(|| language.name())
}

/// Gets what the source has locked into the download cache, if a language's tool builds it.
pub fn fetch_locked_sources(context: &StepContext) -> Result<()> {
    if let Some(language) = detect(context).language() {
        own_tool::fetch_locked(language, context)?;
    }
    Ok(())
}

/// Whether a language's tool may build the package, as far as its recipe tells.
pub fn may_have_locked_sources(package: &Package) -> bool {
    let systems = candidates(&package.vars);
    let may_be_detected = package.compat.detects_further_build_systems()
        && !package
            .hooks
            .found
            .contains_key(&Hook::Instead(Step::Build))
        && !package.hooks.has_all_hook();

    systems.iter().any(|system| system.language().is_some())
        && (may_be_detected || package.vars.has(Var::CONFIGURE_TYPE))
}

/// The language of a source that is unpacked in `dir`, outside any job.
pub fn language_of_source(vars: &Vars, dir: &Path) -> Option<&'static dyn Language> {
    if !vars.has(Var::CONFIGURE_TYPE) && make::has_makefile(dir) {
        return None;
    }
    let mut languages = candidates(vars).into_iter().filter_map(|it| it.language());
    languages.find(|language| language.has_project(dir))
}

fn first_fitting(context: &StepContext) -> Option<&'static dyn BuildSystem> {
    let systems = candidates(&context.vars);
    systems.into_iter().find(|system| system.detect(context))
}
