//! Finds out whether a build has tests, without running any.

use crate::process::{Command, CommandFailed};
use crate::steps::context::StepContext;
use crate::{fs, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The targets that may run the tests, if the recipe names none. The first one that exists is used.
const TEST_TARGETS: [&str; 3] = ["check", "test", "regress"];

/// A goal that no makefile has, so that make prints its rules without looking at any.
const NO_GOAL: &str = ".crossmill-no-goal";

/// The exit status of `make -q` for a target that it has no rule for.
const NO_SUCH_TARGET: i32 = 2;

/// The signs in a `Makefile.am` that `make check` has something to run.
const AUTOMAKE_TESTS: [&str; 5] = ["TESTS", "DEJATOOL", "check-local", "check:", "check :"];

/// The reason why a build's tests were not run. It is not a failure.
#[derive(Debug, thiserror::Error)]
pub enum NoTests {
    #[error("its makefile has no target `check` or `test`; name one in CHECK_TARGET, or `none`")]
    NoTarget,
    #[error("its build declares no tests; an option may switch them on")]
    NoneDeclared,
    #[error("`make {0}` builds a program, and may not have run it; write a `check` hook")]
    OnlyProgram(&'static str),
}

/// A target of a makefile that runs tests.
pub struct TestTarget {
    pub name: &'static str,
    /// make's arguments for it.
    pub arguments: Vec<String>,
}

/// Finds the makefile's target for tests. `make` is the command without goals, and `dir` its
/// working directory.
pub fn find_make_target(context: &StepContext, make: &Command, dir: &Path) -> Result<TestTarget> {
    let rules = output_whatever_the_status(context, make, &["-pqr", NO_GOAL])?;
    let Some((_, file_rules)) = rules.split_once("\n# Files\n") else {
        return find_bsd_target(context, make);
    };

    let mut targets = TEST_TARGETS.into_iter();
    let mut found = targets.find(|target| has_rule(file_rules, target));
    if found.is_none() && rules.contains("\n%:") {
        found = TEST_TARGETS
            .into_iter()
            .find(|target| can_make(context, make, target));
    }
    let name = found.ok_or(NoTests::NoTarget)?;

    // A generated makefile has a test target even if the project has no tests.
    let is_idle = if dir.join("CMakeCache.txt").exists() {
        name == "test" && !has_ctest_tests(dir)?
    } else {
        has_rule(file_rules, "check-am") && !has_automake_tests(&context.vars.source_dir())?
    };
    if is_idle {
        return Err(NoTests::NoneDeclared.into());
    }

    let mut arguments = vec![name.to_owned()];
    if dir.join(name).exists() {
        // make would take a folder `test` for the target, and find it up to date.
        arguments.push(format!("--eval=.PHONY: {name}"));
    }
    Ok(TestTarget { name, arguments })
}

pub fn has_ctest_tests(build_dir: &Path) -> Result<bool> {
    let lists = fs::find(build_dir, |path, _| path.ends_with("CTestTestfile.cmake"))?;
    let has_test = |list: &PathBuf| holds_any(&build_dir.join(list), &["add_test(", "include("]);
    Ok(lists.iter().any(has_test))
}

pub fn has_meson_tests(build_dir: &Path) -> Result<bool> {
    let list = text::read_or_empty(&build_dir.join("meson-info/intro-tests.json"))?;
    Ok(list.trim() != "[]")
}

fn has_automake_tests(source_dir: &Path) -> Result<bool> {
    let is_automakes = |path: &Path, _| path.extension().is_some_and(|extension| extension == "am");

    let files = fs::find(source_dir, is_automakes)?;
    for file in &files {
        if holds_any(&source_dir.join(file), &AUTOMAKE_TESTS) {
            return Ok(true);
        }
    }
    // Without any `Makefile.am`, assume that there are tests.
    Ok(files.is_empty())
}

fn find_bsd_target(context: &StepContext, make: &Command) -> Result<TestTarget> {
    let known = output_whatever_the_status(context, make, &["-V", ".ALLTARGETS"])?;
    let is_known = |target: &&str| known.split_whitespace().any(|word| word == *target);

    // BSD's own rules have a `regress` that does nothing.
    let makefiles = output_whatever_the_status(context, make, &["-V", ".MAKE.MAKEFILES"])?;
    let is_own = |target: &&str| *target != "regress" || !makefiles.contains("/bsd.");

    let name = TEST_TARGETS.into_iter().filter(is_own).find(is_known);
    let name = name.ok_or(NoTests::NoTarget)?;
    let arguments = vec![name.to_owned()];
    Ok(TestTarget { name, arguments })
}

/// Whether GNU make's list of files has a rule for `target` with prerequisites or a recipe.
fn has_rule(file_rules: &str, target: &str) -> bool {
    let start = format!("{target}:");

    for entry in file_rules.split("\n\n") {
        // Target-specific variables are printed with the same `target:` prefix as the rule.
        let mut lines = entry.lines().rev();
        let Some(prerequisites) = lines.find_map(|line| line.strip_prefix(&start)) else {
            continue;
        };

        let has_prerequisites = !prerequisites.trim_matches([':', ' ']).is_empty();
        if has_prerequisites || entry.contains("\n\t") {
            return true;
        }
    }
    false
}

/// Whether `make -q` finds a rule for `target`. This serves makefiles that forward every goal.
fn can_make(context: &StepContext, make: &Command, target: &str) -> bool {
    let Err(error) = make.clone().args(["-q", target]).read(context.log) else {
        return true;
    };

    match error.downcast_ref::<CommandFailed>() {
        Some(failure) => failure.status.code() != Some(NO_SUCH_TARGET),
        None => false,
    }
}

/// make's standard output, even if make fails after printing its rules. It runs in the C locale, so
/// that the headings are in English.
fn output_whatever_the_status(
    context: &StepContext,
    make: &Command,
    arguments: &[&str],
) -> Result<String> {
    let mut shell = make.clone();
    shell.program = "/bin/sh".into();
    shell.args = vec!["-c".into(), "LC_ALL=C \"$0\" \"$@\" 2>/dev/null; :".into()];

    let question = shell
        .arg(&make.program)
        .args(&make.args)
        .args(arguments.iter().copied());
    Ok(String::from_utf8_lossy(&question.read(context.log)?).into_owned())
}

fn holds_any(file: &Path, parts: &[&str]) -> bool {
    let text = text::read(file).unwrap_or_default();
    parts.iter().any(|part| text.contains(part))
}
