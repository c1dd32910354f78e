//! GNU autotools, and any other configure script that is run in the same way.

use super::configure_script;
use super::interface::BuildSystem;
use super::make::Make;
use crate::recipe::{BuildType, Var, Vars};
use crate::steps::context::StepContext;
use crate::toolchain::environment::{CompilerFlags, export_libtool_make, export_tools};
use crate::{fs, shell, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The tools that the configure script finds in its environment.
const TOOLS: &[Var] = &[
    Var::AR,
    Var::CC,
    Var::CXX,
    Var::LD,
    Var::LIBTOOL,
    Var::PKG_CONFIG,
    Var::PKG_CONFIG_LIBDIR,
    Var::PYTHON,
    Var::RANLIB,
];

/// The scripts with which sources generate their configure script. The first one found is run.
const BOOTSTRAP_SCRIPTS: [&str; 3] = ["bootstrap", "bootstrap.sh", "autogen.sh"];

const CONFIG_SUB: &str = "config.sub";
const CONFIG_GUESS: &str = "config.guess";

pub struct Autotools;

impl BuildSystem for Autotools {
    fn name(&self) -> &'static str {
        "autotools"
    }

    fn option_variables(&self) -> &'static [Var] {
        configure_script::OPTION_VARIABLES
    }

    /// Generates a missing configure script, and makes it accept the target.
    fn prepare_source(&self, context: &mut StepContext) -> Result<()> {
        let project_dirs = project_dirs(context);
        if project_dirs.is_empty() {
            return Ok(());
        }

        for dir in &project_dirs {
            if context.vars.flag(Var::FORCE_AUTORECONF) {
                run_in(context, dir, "autoreconf", &["-fiv"])?;
            }
            if needs_bootstrap(context, dir) {
                bootstrap(context, dir)?;
            }
        }
        update_config_scripts(context)
    }

    fn generates_source(&self, context: &StepContext) -> bool {
        let is_forced = context.vars.flag(Var::FORCE_AUTORECONF);
        let dirs = project_dirs(context);
        dirs.iter()
            .any(|dir| is_forced || needs_bootstrap(context, dir))
    }

    fn prepare_build_dir(&self, context: &StepContext) -> Result<()> {
        let vars = &context.vars;
        if !project_dirs(context).is_empty() && vars.build_type() != BuildType::Host {
            write_config_cache(vars)?;
        }
        Ok(())
    }

    /// Accepts a source with a configure script. A sofort script is left to sofort, unless the
    /// recipe asks for autotools.
    fn detect(&self, context: &StepContext) -> bool {
        let vars = &context.vars;
        let compat = context.package.compat;

        let has_script = fs::is_executable(&vars.path(Var::CONFIGURE));
        let is_sofort = vars.source_dir().join("sofort").is_dir();
        let insists = vars.has(Var::CONFIGURE_TYPE) && !compat.never_takes_sofort_for_autotools();

        has_script && (!is_sofort || insists)
    }

    fn configure(&self, context: &mut StepContext) -> Result<()> {
        let vars = &context.vars;

        let mut command = configure_script::command(context);
        command = export_tools(command, vars, TOOLS);
        command = export_libtool_make(command, vars);
        for (name, flags) in CompilerFlags::of(vars).by_variable() {
            command = command.env(name, flags);
        }

        context.run(command)
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        Make.clean(context)
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        Make.build(context)
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        Make.test(context)
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        Make.install(context)
    }
}

/// The directories with autoconf's files: the source's top, and the one that `CONFIGURE` leads to.
fn project_dirs(context: &StepContext) -> Vec<PathBuf> {
    let source_dir = context.vars.source_dir();
    let script = fs::normalize(&context.vars.path(Var::CONFIGURE));

    let mut dirs = Vec::new();
    if source_dir.join("configure").exists() || has_autoconf_input(&source_dir) {
        dirs.push(source_dir.clone());
    }

    if let Some(script_dir) = script.parent()
        && script.ends_with("configure")
        && script_dir != fs::normalize(&source_dir)
        && script_dir.starts_with(context.vars.base_dir())
        && has_autoconf_input(script_dir)
        && context.package.compat.generates_script_in_subfolder()
    {
        dirs.push(script_dir.into());
    }
    dirs
}

fn has_autoconf_input(dir: &Path) -> bool {
    dir.join("configure.ac").exists() || dir.join("configure.in").exists()
}

fn needs_bootstrap(context: &StepContext, dir: &Path) -> bool {
    if dir.join("configure").exists() {
        return false;
    }

    let compat = context.package.compat;
    dir.join("configure.ac").exists() || compat.bootstraps_from_configure_in()
}

/// Generates the configure script in `dir`, with the source's own script for that if it has one.
fn bootstrap(context: &mut StepContext, dir: &Path) -> Result<()> {
    let own_script = BOOTSTRAP_SCRIPTS
        .into_iter()
        .find(|name| dir.join(name).is_file());
    if let Some(script) = own_script {
        // Updates `config.sub` first, since the bootstrap script may also run configure.
        for aux_dir in [&dir.join("build-aux"), dir] {
            if aux_dir.is_dir() {
                copy_from_tree(context, &aux_dir.join(CONFIG_SUB))?;
            }
        }
        run_in(context, dir, "/bin/sh", &[script])?;
    }

    if context.package.compat.ends_bootstrap_with_autoconf() {
        run_in(context, dir, "autoconf", &[])?;
    } else if !dir.join("configure").exists() {
        run_in(context, dir, "autoreconf", &["-fi"])?;
    }
    Ok(())
}

fn run_in(context: &mut StepContext, dir: &Path, program: &str, arguments: &[&str]) -> Result<()> {
    let command = context
        .command_in(program, dir)
        .env("PKG_CONFIG", context.vars.get(Var::PKG_CONFIG))
        .args(arguments.iter().copied());
    context.run(command)
}

/// Updates each `config.sub` and `config.guess` in the source, which may be older than the target.
fn update_config_scripts(context: &StepContext) -> Result<()> {
    let tree = context.shared.tree;
    let tree_has_config_sub = tree.root.join("etc").join(CONFIG_SUB).is_file();
    if !tree_has_config_sub && !tree.is_foreign_code(context.package) {
        return Ok(());
    }

    let source_dir = context.vars.source_dir();
    let scripts = fs::find(&source_dir, |path, kind| {
        !kind.is_dir() && (path.ends_with(CONFIG_SUB) || path.ends_with(CONFIG_GUESS))
    })?;

    for relative in scripts {
        let script = source_dir.join(relative);
        if script.ends_with(CONFIG_SUB) {
            let was_copied = copy_from_tree(context, &script)?;
            if !was_copied {
                teach_target(context, &script)?;
            }
        } else if wants_config_guess(context) {
            copy_from_tree(context, &script)?;
        }
    }
    Ok(())
}

fn wants_config_guess(context: &StepContext) -> bool {
    match context.vars.get(Var::AUTOCONF_CONFIG_GUESS) {
        "" => context.package.compat.copies_config_guess_by_default(),
        setting => setting == "copy",
    }
}

/// Replaces `script` with the file of its name in the tree's `etc/`. False if there is none.
fn copy_from_tree(context: &StepContext, script: &Path) -> Result<bool> {
    let etc_dir = context.shared.tree.root.join("etc");
    let replacement = etc_dir.join(fs::file_name(script));
    if !replacement.is_file() {
        return Ok(false);
    }

    fs::write_script(script, text::to_script(&fs::read(&replacement)?))?;
    Ok(true)
}

/// If a `config.sub` rejects the target, puts a line at its top that accepts it as it is spelt.
fn teach_target(context: &StepContext, config_sub: &Path) -> Result<()> {
    let target = context.vars.get(Var::TARGET);
    let trial = context.command("/bin/sh").path_arg(config_sub).arg(target);
    if trial.read(context.log).is_ok() {
        return Ok(());
    }

    let target = shell::quote(target);
    let header = format!("#!/bin/sh\nif [ \"$1\" = {target} ]; then echo {target}; exit 0; fi\n");

    let mut script = header.into_bytes();
    script.extend(fs::read(config_sub)?);
    fs::write_script(config_sub, script)
}

/// Writes the recipe's answers to tests that configure cannot run for another machine.
fn write_config_cache(vars: &Vars) -> Result<()> {
    let answer_lists = [
        Var::CONFIG_CACHE,
        Var::CONFIG_CACHE_LOCAL,
        Var::CONFIG_CACHE_EXTRA,
    ];

    let mut answers = String::new();
    for var in answer_lists {
        if vars.has(var) {
            answers.push_str(&vars.get(var).replace(' ', "\n"));
            answers.push('\n');
        }
    }

    let file = vars.path(Var::BUILD_DIR).join(configure_script::CACHE_FILE);
    fs::write(&file, answers.replace("%PREFIX%", vars.get(Var::PREFIX)))
}
