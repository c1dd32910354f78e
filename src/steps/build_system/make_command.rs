//! make's arguments and environment, up to the targets.

use super::{arguments, own_archiver};
use crate::fs;
use crate::process::Command;
use crate::recipe::vars::Origin;
use crate::recipe::{Step, Var, Vars, kconfig};
use crate::steps::context::StepContext;
use crate::toolchain::environment::{CompilerFlags, export_libtool_make, export_tools};
use crate::toolchain::{Toolchain, job_wrappers, shims};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Which of a recipe's two sets of make variables applies. Cleaning and testing use the first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MakePurpose {
    Build,
    Install,
}

/// The command that runs make in `dir`.
pub fn make_command(context: &StepContext, purpose: MakePurpose, dir: PathBuf) -> Result<Command> {
    let vars = &context.vars;
    let compat = context.package.compat;

    let mut command = context.tool(vars.or(Var::MAKE, "make"), Var::MAKE)?;
    command.cwd = dir;

    let is_cmakes = command.cwd.join("CMakeCache.txt").exists();
    let is_configured = has_configure_script(vars) || is_cmakes;

    if !is_cmakes && keeps_makefiles_archiver(context, &command.cwd)? {
        shims::replace_ar(&context.toolchain(), &mut command.env)?;
        command = export_tools(command, vars, &[Var::AR]);
    } else {
        command = command.args(assignments(&[("AR", vars.get(Var::AR))]));
    }
    command = command.args(tool_assignments(vars, purpose));
    if purpose == MakePurpose::Install && compat.installs_with_targets_strip() {
        shims::replace_strip(&context.toolchain(), &mut command.env)?;
    }

    if !is_configured {
        // A makefile's own `PREFIX = /usr/local` would win over the environment.
        let prefix = vars.get(Var::TARGET_PREFIX);
        command = command.args(assignments(&[("PREFIX", prefix), ("prefix", prefix)]));
    }
    let given = match purpose {
        MakePurpose::Build => arguments::MAKE_BUILD.read(context),
        MakePurpose::Install => arguments::MAKE_INSTALL.read(context),
    };
    command = command.args(arguments::for_target_prefix(context, given));
    let recipe_wants_one_job = command.args.iter().any(|argument| argument == "-j1");

    command = command.args(common_options(context, purpose));
    if purpose == MakePurpose::Build {
        command = command.args(flag_assignments(vars));
    }

    if !is_configured && compat.exports_flags_to_plain_makefile() {
        command = export_configure_flags(command, vars);
        command = export_assembler(command, &context.toolchain());
    }

    // The jobserver takes the place of every `-j`, so that all packages share one budget.
    let parallelism = take_job_options(&mut command.args);
    let is_held_to_one_job = recipe_wants_one_job && compat.lets_recipe_insist_on_one_job();
    if parallelism == MakeJobs::Several && !is_held_to_one_job {
        command = join_jobserver(command, context);
        command = job_wrappers::wrap_if_needed(&context.shared.tree.settings.store, command)?;
    }

    Ok(export_libtool_make(command, vars))
}

fn has_configure_script(vars: &Vars) -> bool {
    fs::is_executable(&vars.path(Var::CONFIGURE))
}

/// Whether `AR` must stay off make's command line, because the makefiles keep flags in it.
fn keeps_makefiles_archiver(context: &StepContext, dir: &Path) -> Result<bool> {
    let recipe_gives_flags = context.vars.words(Var::AR).count() > 1;
    if recipe_gives_flags || context.package.compat.always_gives_make_the_archiver() {
        return Ok(false);
    }

    if own_archiver::is_set_with_flags(dir)? {
        return Ok(true);
    }

    // The makefile in the build directory may include one of the source.
    let source_dir = context.vars.source_dir();
    Ok(source_dir != dir && own_archiver::is_set_with_flags(&source_dir)?)
}

/// `CC=…`, `RANLIB=…` and the like.
fn tool_assignments(vars: &Vars, purpose: MakePurpose) -> Vec<String> {
    let ranlib = match purpose {
        MakePurpose::Build => vars.get(Var::RANLIB),
        MakePurpose::Install => vars.or(Var::RANLIB_INSTALL, vars.get(Var::RANLIB)),
    };

    let mut tools = Vec::new();
    // A configure script may have added flags to the compilers' names, which the build needs.
    // A Kconfig makefile may put `CROSS_COMPILE` before the names, so it installs as it built.
    let is_plain_install = purpose == MakePurpose::Install && !kconfig::is_used(vars);
    if is_plain_install || !has_configure_script(vars) {
        tools.push(("CC", vars.get(Var::CC)));
        tools.push(("CXX", vars.get(Var::CXX)));
    }
    tools.push(("LD", vars.get(Var::CCLD)));
    tools.push(("LIBTOOL", vars.unless_none(Var::LIBTOOL)));
    tools.push(("PKG_CONFIG", vars.get(Var::PKG_CONFIG)));
    tools.push(("RANLIB", ranlib));

    assignments(&tools)
}

/// `CFLAGS=…` for a variable that replaces the makefile's flags, and `CFLAGS+=…` for its `_EXTRA`.
fn flag_assignments(vars: &Vars) -> Vec<String> {
    assignments(&[
        ("CFLAGS", vars.get(Var::CFLAGS_BUILD)),
        ("CFLAGS+", vars.get(Var::CFLAGS_BUILD_EXTRA)),
        ("CPPFLAGS", vars.get(Var::CPPFLAGS_BUILD)),
        ("CPPFLAGS+", vars.get(Var::CPPFLAGS_BUILD_EXTRA)),
        ("CXXFLAGS", vars.get(Var::CXXFLAGS_BUILD)),
        ("CXXFLAGS+", vars.get(Var::CXXFLAGS_BUILD_EXTRA)),
        ("LDFLAGS", vars.get(Var::LDFLAGS_BUILD)),
        ("LDFLAGS+", vars.get(Var::LDFLAGS_BUILD_EXTRA)),
        ("PKG_CONFIG_LIBDIR", vars.get(Var::PKG_CONFIG_LIBDIR)),
    ])
}

/// `NAME=value` for each name that has a value.
fn assignments(values: &[(&str, &str)]) -> Vec<String> {
    values
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .map(|(name, value)| format!("{name}={value}"))
        .collect()
}

/// The options for load, jobs and verbosity.
fn common_options<'a>(context: &'a StepContext, purpose: MakePurpose) -> Vec<&'a str> {
    let options_in = |var| context.vars.unless_none(var).split_whitespace();

    let mut options = Vec::new();
    options.extend(options_in(Var::MAKEFLAGS_LOADAVG));
    if purpose == MakePurpose::Build || !installs_serially(context) {
        options.extend(options_in(Var::MAKEFLAGS_PARALLELISE));
    }
    options.extend(options_in(Var::MAKEFLAGS_VERBOSITY));
    options
}

/// Whether `make install` runs with one job. Parallel installs are rarely tested and save little,
/// so they are used only if the tree or the user sets the jobs, or if the install also compiles.
fn installs_serially(context: &StepContext) -> bool {
    let jobs = context.vars.value(Var::MAKEFLAGS_PARALLELISE);
    let has_default_jobs = jobs.is_some_and(|value| value.origin == Origin::BuiltIn);

    has_default_jobs && context.package.steps.contains(Step::Build)
}

/// Exports the compiler flags to a plain makefile, which has no configure step to take them.
/// Variables that the recipe or a hook has exported are kept.
fn export_configure_flags(mut command: Command, vars: &Vars) -> Command {
    let flags = CompilerFlags::of(vars);

    let mut defaults = flags.by_variable().to_vec();
    let prefix = vars.or(Var::TARGET_PREFIX, vars.get(Var::PREFIX));
    defaults.push(("PREFIX", prefix));
    for (name, value) in defaults {
        command.env.entry(name.into()).or_insert(value.into());
    }

    export_tools(command, vars, &[Var::PKG_CONFIG_LIBDIR])
}

/// Exports the target's assembler as `AS`, for make's built-in rule for `.s` files. A makefile that
/// sets `AS` keeps its own value.
///
/// A configure script does not get the variable, since some take it for nasm or for the compiler.
fn export_assembler(mut command: Command, toolchain: &Toolchain) -> Command {
    if toolchain.is_cross()
        && let Some(assembler) = toolchain.binutils_program("as")
    {
        let name = fs::file_name(&assembler);
        command.env.entry("AS".into()).or_insert(name);
    }
    command
}

fn join_jobserver(command: Command, context: &StepContext) -> Command {
    let inherited = command.env.get("MAKEFLAGS").cloned().unwrap_or_default();
    let makeflags = format!("{inherited} {}", context.shared.jobserver.makeflags());
    command.env("MAKEFLAGS", makeflags.trim())
}

/// How many jobs a command line lets make run at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum MakeJobs {
    One,
    Several,
}

/// Removes each `-j` and `--jobs` from `arguments`, and returns what the last one allowed.
fn take_job_options(arguments: &mut Vec<String>) -> MakeJobs {
    let mut jobs = MakeJobs::One;
    let mut remaining = std::mem::take(arguments).into_iter().peekable();

    while let Some(argument) = remaining.next() {
        let Some(attached_count) = job_count_in(&argument) else {
            arguments.push(argument);
            continue;
        };

        // The count may also be the next argument. Without any, there is no limit.
        let count = match attached_count {
            "" => remaining.next_if(|next| is_digits(next)),
            count => Some(count.to_owned()),
        };
        jobs = match count.as_deref() {
            Some("1") => MakeJobs::One,
            _ => MakeJobs::Several,
        };
    }
    jobs
}

/// The digits, if any, that follow `-j` or `--jobs`. `None` for every other argument.
fn job_count_in(argument: &str) -> Option<&str> {
    let count = ["--jobs=", "--jobs", "-j"]
        .iter()
        .find_map(|option| argument.strip_prefix(option))?;
    is_digits(count).then_some(count)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::{MakeJobs, take_job_options};

    #[test]
    fn the_last_job_count_decides() {
        let cases = [
            ("-j8 a -j1", MakeJobs::One, "a"),
            ("-j1 -j 4 a", MakeJobs::Several, "a"),
            ("--jobs=1", MakeJobs::One, ""),
            ("-j a", MakeJobs::Several, "a"),
            ("-jx", MakeJobs::One, "-jx"),
        ];
        for (line, jobs, rest) in cases {
            let mut arguments: Vec<String> = line.split(' ').map(String::from).collect();

            assert_eq!(take_job_options(&mut arguments), jobs, "{line}");
            assert_eq!(arguments.join(" "), rest, "{line}");
        }
    }
}
