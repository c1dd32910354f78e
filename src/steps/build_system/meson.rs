//! Meson. It generates files for ninja, which builds and installs.

use super::interface::BuildSystem;
use super::test_discovery::{NoTests, has_meson_tests};
use super::{make, ninja};
use crate::fs;
use crate::process::Command;
use crate::recipe::settings::BuildKind;
use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;
use crate::toolchain::environment::export_tools;
use crate::toolchain::questions::Version;
use crate::toolchain::{MesonFiles, ProgramRunner};
use anyhow::{Result, bail};
use std::path::PathBuf;

const PROJECT_FILE: &str = "meson.build";

/// Meson refuses to build in the source itself, so `IN_TREE` gets this directory below it.
const IN_TREE_BUILD_DIR: &str = "_meson_build";

/// With these files in the build directory, `meson setup` would keep the old tools and options.
const SAVED_CONFIGURATION: [&str; 2] = ["meson-private/coredata.dat", "meson-private/cmd_line.txt"];

/// The oldest supported Meson. Older versions silently ignore the flags in a machine file.
const OLDEST_VERSION: Version = Version(0, 56);

pub struct Meson;

impl BuildSystem for Meson {
    fn name(&self) -> &'static str {
        "meson"
    }

    fn option_variables(&self) -> &'static [Var] {
        &[Var::MESON_ARGS_EXTRA, Var::MESON_ARGS]
    }

    /// Accepts a Meson project if the recipe asks for Meson, or if no other build system fits.
    fn detect(&self, context: &StepContext) -> bool {
        let vars = &context.vars;
        if !project_dir(vars).join(PROJECT_FILE).is_file() {
            return false;
        }
        if vars.has(Var::CONFIGURE_TYPE) || vars.has(Var::MESON_SOURCE_DIR) {
            return true;
        }

        make::has_nothing_to_build(context)
    }

    /// Runs `meson setup OPTIONS $MESON_ARGS $MESON_ARGS_EXTRA BUILD_DIR PROJECT_DIR`.
    fn configure(&self, context: &mut StepContext) -> Result<()> {
        let vars = &context.vars;
        let meson = context.tool(vars.or(Var::MESON, "meson"), Var::MESON)?;
        check_version(&meson)?;

        let build_dir = build_dir(context);
        for file in SAVED_CONFIGURATION {
            fs::remove(&build_dir.join(file))?;
        }

        let toolchain = context.toolchain();
        let files = MesonFiles::write(&toolchain, &ProgramRunner::of(&toolchain)?)?;
        let given: Vec<&str> = vars
            .words(Var::MESON_ARGS)
            .chain(vars.words(Var::MESON_ARGS_EXTRA))
            .collect();

        let command = meson
            .arg("setup")
            .args(files.arguments())
            .args(standard_options(context, &given))
            .args(given)
            .path_arg(&build_dir)
            .path_arg(&project_dir(vars));
        context.run(export_tools(command, vars, &[Var::PYTHON]))
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        ninja::clean(context, &build_dir(context))
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        context.run(ninja::build_command(context, &build_dir(context)))
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        let build_dir = build_dir(context);
        let targets = match context.vars.get(Var::CHECK_TARGET) {
            "" if !has_meson_tests(&build_dir)? => return Err(NoTests::NoneDeclared.into()),
            "" => "test",
            named => named,
        };
        context.run(ninja::command(context, &build_dir).args(targets.split_whitespace()))
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        context.run(ninja::install_command(context, &build_dir(context)))
    }
}

fn check_version(meson: &Command) -> Result<()> {
    if let Some(version) = Version::of(meson.clone())
        && version < OLDEST_VERSION
    {
        bail!(
            "Meson {version} would ignore the recipe's flags: install Meson {OLDEST_VERSION} or \
             later, or name one in DEFAULT_MESON"
        );
    }
    Ok(())
}

/// The options that every build needs, except those that the recipe has already `given`. Meson
/// refuses an option that is passed both as `--name` and as `-Dname`.
fn standard_options(context: &StepContext, given: &[&str]) -> Vec<String> {
    let build_type = match context.shared.tree.settings.kind {
        BuildKind::Debug => "debug",
        BuildKind::Release => "release",
    };
    let defaults = [
        ("prefix", context.toolchain().install_prefix()),
        ("libdir", "lib"),
        ("buildtype", build_type),
        ("wrap-mode", "nodownload"),
    ];

    let mut options = Vec::new();
    for (name, value) in defaults {
        if !given.iter().any(|argument| sets_option(argument, name)) {
            options.push(format!("--{name}={value}"));
        }
    }
    options
}

/// Whether the argument is `--name`, `--name=…`, `-Dname=…`, or the `name=…` that follows a `-D`.
fn sets_option(argument: &str, name: &str) -> bool {
    let key = argument.split('=').next().unwrap_or_default();
    let key = key.trim_start_matches("-D").trim_start_matches("--");
    key.replace('_', "-") == name
}

/// The directory of the project's top `meson.build`.
fn project_dir(vars: &Vars) -> PathBuf {
    fs::normalize(&vars.source_dir().join(vars.get(Var::MESON_SOURCE_DIR)))
}

fn build_dir(context: &StepContext) -> PathBuf {
    if project_dir(&context.vars).starts_with(&context.cwd) {
        context.cwd.join(IN_TREE_BUILD_DIR)
    } else {
        context.cwd.clone()
    }
}
