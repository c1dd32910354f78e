//! The steps that call make.

use super::configure::{arguments, flags, with_libtool, with_tools};
use super::{StepContext, stage};
use crate::fs;
use crate::process::{Command, CommandFailed};
use crate::recipe::Var::*;
use crate::recipe::vars::Origin;
use crate::recipe::{Step, Var};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Results of an earlier build may be left.
#[derive(Debug, thiserror::Error)]
#[error("`make clean` failed")]
pub struct CleanFailed;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Build,
    Install,
}

fn has_makefile(folder: &Path) -> bool {
    ["Makefile", "GNUmakefile", "makefile"]
        .iter()
        .any(|name| folder.join(name).exists())
}

/// Where make runs. A source with nothing but a makefile is built in place, and no source needs no make.
fn folder(context: &StepContext) -> Option<PathBuf> {
    let (vars, source) = (&context.vars, context.vars.source_dir());
    let is_directed = vars.has(MAKE_SUBDIRS)
        || [MAKEFLAGS_BUILD, MAKEFLAGS_BUILD_EXTRA].iter().any(|var| {
            vars.words(*var)
                .any(|word| word.starts_with("-f") || word.starts_with("-C"))
        });
    let has_source = || {
        fs::has_entries(&source)
            || !context
                .shared
                .tree
                .sources(context.package, vars)
                .is_ok_and(|sources| sources.is_empty())
    };
    if context.is_literal() || context.cwd != vars.path(BUILD_DIR) || has_makefile(&context.cwd) {
        Some(context.cwd.clone())
    } else if has_makefile(&source) && !fs::has_entries(&context.cwd) {
        Some(source)
    } else {
        (is_directed || has_source() || vars.get(MAKE) != "make").then(|| context.cwd.clone())
    }
}

/// Takes `-j` out of `args`, and says whether the last one allowed more than one job.
fn take_job_counts(args: &mut Vec<String>) -> bool {
    let is_number = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (mut parallel, mut rest) = (false, std::mem::take(args).into_iter().peekable());
    while let Some(arg) = rest.next() {
        match arg
            .strip_prefix("--jobs=")
            .or(arg.strip_prefix("--jobs"))
            .or(arg.strip_prefix("-j"))
            .filter(|count| is_number(count))
        {
            Some("") => {
                parallel = rest
                    .next_if(|next| is_number(next))
                    .is_none_or(|count| count != "1")
            }
            Some(count) => parallel = count != "1",
            None => args.push(arg),
        }
    }
    parallel
}

fn command(context: &StepContext, stage: Stage, folder: PathBuf) -> Result<Command> {
    let vars = &context.vars;
    let is_configured = fs::is_executable(&vars.path(CONFIGURE));
    // A configure script may have added flags to the compiler's name.
    let names_compiler = stage == Stage::Install || !is_configured;
    let ranlib = if stage == Stage::Install {
        vars.or(RANLIB_INSTALL, vars.get(RANLIB))
    } else {
        vars.get(RANLIB)
    };
    let compiler = |var| if names_compiler { vars.get(var) } else { "" };
    let tools = [
        ("AR", vars.get(AR)),
        ("CC", compiler(CC)),
        ("CXX", compiler(CXX)),
        ("LD", vars.get(CCLD)),
        ("LIBTOOL", vars.unless_none(LIBTOOL)),
        ("PKG_CONFIG", vars.get(PKG_CONFIG)),
        ("RANLIB", ranlib),
    ];
    let assign =
        |(name, value): (&str, &str)| (!value.is_empty()).then(|| format!("{name}={value}"));
    let mut command = context
        .tool(vars.or(MAKE, "make"), MAKE)?
        .args(tools.into_iter().filter_map(assign));
    command = command.args(match stage {
        Stage::Build => arguments(
            context,
            [
                MAKEFLAGS_BUILD,
                MAKEFLAGS_BUILD_EXTRA,
                MAKEFLAGS_BUILD_LIST,
                MAKEFLAGS_BUILD_EXTRA_LIST,
            ],
        ),
        Stage::Install => arguments(
            context,
            [
                MAKEFLAGS_INSTALL,
                MAKEFLAGS_INSTALL_EXTRA,
                MAKEFLAGS_INSTALL_LIST,
                MAKEFLAGS_INSTALL_EXTRA_LIST,
            ],
        ),
    });
    // The recipe's own -j1 outranks the default; midipix_build has it the other way round.
    let insists_on_one = !context.is_literal() && command.args.iter().any(|arg| arg == "-j1");
    // Few makefiles are tested with a parallel install, and it saves little.
    let is_default = vars
        .value(MAKEFLAGS_PARALLELISE)
        .is_some_and(|value| value.origin == Origin::BuiltIn);
    let only_copies =
        stage == Stage::Install && context.package.steps.contains(Step::Build) && is_default;
    let common = [
        MAKEFLAGS_LOADAVG,
        MAKEFLAGS_PARALLELISE,
        MAKEFLAGS_VERBOSITY,
    ]
    .into_iter()
    .filter(|var| *var != MAKEFLAGS_PARALLELISE || !only_copies);
    command = command.args(common.flat_map(|var| vars.unless_none(var).split_whitespace()));
    if stage == Stage::Build {
        let build_flags = [
            ("CFLAGS", CFLAGS_BUILD),
            ("CFLAGS+", CFLAGS_BUILD_EXTRA),
            ("CPPFLAGS", CPPFLAGS_BUILD),
            ("CPPFLAGS+", CPPFLAGS_BUILD_EXTRA),
            ("CXXFLAGS", CXXFLAGS_BUILD),
            ("CXXFLAGS+", CXXFLAGS_BUILD_EXTRA),
            ("LDFLAGS", LDFLAGS_BUILD),
            ("LDFLAGS+", LDFLAGS_BUILD_EXTRA),
            ("PKG_CONFIG_LIBDIR", PKG_CONFIG_LIBDIR),
        ];
        command = command.args(
            build_flags
                .into_iter()
                .filter_map(|(name, var)| assign((name, vars.get(var)))),
        );
    }
    if !context.is_literal() && !is_configured && !folder.join("CMakeCache.txt").exists() {
        // With no configure step to take them, the flags reach a plain makefile through the environment.
        for (name, value) in flags(vars)
            .into_iter()
            .chain([("PREFIX", vars.get(PREFIX).into())])
        {
            command.env.entry(name.into()).or_insert(value);
        }
        command = with_tools(command, vars, &[PKG_CONFIG_LIBDIR]);
    }
    if take_job_counts(&mut command.args) && !insists_on_one {
        let inherited = command.env.get("MAKEFLAGS").cloned().unwrap_or_default();
        command = command.env(
            "MAKEFLAGS",
            format!("{inherited} {}", context.shared.jobserver.makeflags()).trim(),
        );
    }
    Ok(Command {
        cwd: folder,
        ..with_libtool(command, vars)
    })
}

fn make(context: &mut StepContext, stage: Stage, last: &[String]) -> Result<()> {
    let Some(folder) = folder(context) else {
        return Ok(());
    };
    let command = command(context, stage, folder)?;
    let subdirs: Vec<String> = context
        .vars
        .or(MAKE_SUBDIRS, ":")
        .split_whitespace()
        .map(String::from)
        .collect();
    for subdir in subdirs {
        let place = if subdir == ":" {
            Vec::new()
        } else {
            vec!["-C".into(), subdir]
        };
        context.run(command.clone().args(place).args(last))?;
    }
    Ok(())
}

fn words(context: &StepContext, var: Var, fallback: &str) -> Vec<String> {
    context
        .vars
        .or(var, fallback)
        .split_whitespace()
        .map(String::from)
        .collect()
}

pub fn clean(context: &mut StepContext) -> Result<()> {
    let Some(folder) = folder(context) else {
        return Ok(());
    };
    let is_new = if folder.starts_with(context.vars.source_dir()) {
        context.source_is_new
    } else {
        context.build_dir_is_new
    };
    match if is_new {
        Ok(())
    } else {
        make(context, Stage::Build, &["clean".into()])
    } {
        Err(error) if error.is::<CommandFailed>() => Err(CleanFailed.into()),
        outcome => outcome,
    }
}

pub fn build(context: &mut StepContext) -> Result<()> {
    make(context, Stage::Build, &[])
}

/// Runs the package's own tests, if its makefile has any.
pub fn check(context: &mut StepContext) -> Result<()> {
    let Some(folder) = folder(context) else {
        return Ok(());
    };
    let command = command(context, Stage::Build, folder)?;
    // Asked with -q, make exits with 2 for a target that it has no rule for.
    let exists = |target: &&str| {
        let answer = command.clone().args(["-q", target]).read(context.log);
        !answer.is_err_and(|error| {
            error
                .downcast_ref::<CommandFailed>()
                .is_none_or(|failed| failed.status.code() == Some(2))
        })
    };
    match context.vars.get(CHECK_TARGET) {
        "" => ["check", "test"]
            .into_iter()
            .find(exists)
            .map_or(Ok(()), |target| {
                make(context, Stage::Build, &[target.into()])
            }),
        "none" => Ok(()),
        _ => make(context, Stage::Build, &words(context, CHECK_TARGET, "")),
    }
}

pub fn install(context: &mut StepContext) -> Result<()> {
    let destination = format!(
        "{}={}/",
        context.vars.or(MAKE_INSTALL_VNAME, "DESTDIR"),
        context.vars.path(DESTDIR).display()
    );
    let last = [
        vec![destination],
        words(context, INSTALL_TARGET, "install"),
        words(context, INSTALL_TARGET_EXTRA, ""),
    ]
    .concat();
    make(context, Stage::Install, &last)?;
    stage::fold_prefix(context)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_last_job_count_decides() {
        for (line, parallel, rest) in [
            ("-j8 a -j1", false, "a"),
            ("-j1 -j 4 a", true, "a"),
            ("--jobs=1", false, ""),
            ("-j a", true, "a"),
            ("-jx", false, "-jx"),
        ] {
            let mut args: Vec<String> = line.split(' ').map(String::from).collect();
            assert_eq!(
                (super::take_job_counts(&mut args), args.join(" ").as_str()),
                (parallel, rest),
                "{line}"
            );
        }
    }
}
