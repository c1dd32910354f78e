//! What a failed job leaves for the user: its cause, the end of its log, and its environment.

use super::attempt::JobAttempt;
use super::outcome::JobProgress;
use super::package_log;
use crate::fs;
use crate::process::{CommandFailed, Env, describe, log_file};
use crate::recipe::{RecipeError, Step, Vars};
use crate::report::Event;
use crate::run::context::JobContext;
use crate::state::history::Failure;
use crate::urls::redact;
use anyhow::Result;
use regex::Regex;
use std::path::PathBuf;
use std::sync::LazyLock;

/// How many lines of the log are shown.
const TAIL_LINES: usize = 15;

/// A compiler's message, the line of code, and the mark below that.
const FIRST_ERROR_LINES: usize = 3;

/// An error as GCC, Clang and the assembler word it, perhaps in colour.
static LOCATED_ERROR: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r":\d+:\S* \S*(?:fatal error|error|Error):").expect("the pattern is valid")
});

const LINKER_ERRORS: [&str; 3] = [
    "undefined reference to ",
    "multiple definition of ",
    ": cannot find -l",
];

/// How compilers, shells, make and crossmill itself report a SIGKILL, or a failed allocation.
static KILLED_PROCESS: LazyLock<Regex> = LazyLock::new(|| {
    let killed = r"Killed signal terminated|[:\]] Killed\b|^Killed$|\] Error 137|signal 9\b|killed by SIGKILL";
    let exhausted = r"out of memory allocating|memory exhausted|LLVM ERROR: out of memory";
    Regex::new(&format!("{killed}|{exhausted}")).expect("the pattern is valid")
});

/// Tells the user of a failure, and returns it for the history.
pub fn report(
    context: &JobContext,
    package: &str,
    error: &anyhow::Error,
    progress: &JobProgress,
) -> Failure {
    let mut log = None;
    let mut log_tail = Vec::new();
    if let Some(mark) = progress.log_mark {
        let path = context.store().package_log(package);
        log_tail = telling_lines(log_file::tail(&path, mark, usize::MAX));
        // A configure script tries out code that is meant to fail.
        if progress.step != Some(Step::Configure)
            && let Ok(lines) = log_file::lines_from(&path, mark)
        {
            log_tail = with_first_error(first_compiler_error(lines), log_tail);
        }
        log = Some(path);
    }

    let step = progress.step;
    let mut cause = word_cause(error, step);
    for advice in &progress.advice {
        cause += &format!("\n  hint:   {advice}");
    }
    let cause = redact(&cause).into_owned();
    context.shared.reporter.send(&Event::Failed {
        package,
        step,
        cause: &cause,
        log_tail: &log_tail,
        log,
    });
    Failure {
        step,
        cause,
        log_tail,
    }
}

/// The report starts with the package's name, so the cause leaves that out.
fn word_cause(error: &anyhow::Error, step: Option<Step>) -> String {
    if let Some(step) = step {
        return match error.downcast_ref::<CommandFailed>() {
            Some(failed) => format!("step `{step}` failed ({})", describe(failed.status)),
            None => format!("step `{step}` failed: {error:#}"),
        };
    }
    match error.downcast_ref::<RecipeError>() {
        Some(error) => format!("{}: {}", error.file, error.cause),
        None => format!("{error:#}"),
    }
}

/// The end of a step's output. A parallel make prints on after its first error, so there the
/// lines that lead up to that error are taken.
fn telling_lines(mut lines: Vec<String>) -> Vec<String> {
    lines.retain(|line| !line.starts_with(package_log::LAST_LINE));

    let make_failed = lines.last().is_some_and(|line| is_make_error(line));
    if make_failed && let Some(first_error) = lines.iter().position(|line| is_make_error(line)) {
        lines.truncate(first_error + 1);
    }
    lines.split_off(lines.len().saturating_sub(TAIL_LINES))
}

/// The first error of a compiler or linker that make did not ignore, and the lines that explain it.
fn first_compiler_error(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut found = Vec::new();
    for line in lines {
        if line.ends_with("(ignored)") && line.contains("make") {
            found.clear();
        } else if found.is_empty() {
            if is_compiler_error(&line) {
                found.push(log_file::printable(&line));
            }
        } else if is_make_error(&line) {
            break;
        } else if found.len() < FIRST_ERROR_LINES {
            found.push(log_file::printable(&line));
        }
    }
    found
}

/// Later errors are often only its results, and warnings or other jobs may have buried it.
fn with_first_error(mut first_error: Vec<String>, mut tail: Vec<String>) -> Vec<String> {
    if first_error.first().is_none_or(|line| tail.contains(line)) {
        return tail;
    }

    first_error.push("...".into());
    let room = TAIL_LINES - first_error.len();
    first_error.extend(tail.split_off(tail.len().saturating_sub(room)));
    first_error
}

fn is_compiler_error(line: &str) -> bool {
    // The pattern is slow, and a log may have millions of lines.
    let is_located_error = line.contains("rror:") && LOCATED_ERROR.is_match(line);
    is_located_error || LINKER_ERRORS.iter().any(|words| line.contains(words))
}

fn is_make_error(line: &str) -> bool {
    line.contains("make") && line.contains(": *** ") && !line.contains("(ignored)")
}

/// Writes the failed command's environment to a file, for `--dump-on-abort`.
pub fn dump_environment(attempt: JobAttempt, vars: &Vars, env: &Env) -> Result<()> {
    if !attempt.context.options.dump_on_abort {
        return Ok(());
    }
    fs::write(
        &dump_path(attempt),
        package_log::as_shell_code(attempt.package, vars, env),
    )
}

/// The hint for a failure in which the kernel seems to have killed a process. `lines` are the last
/// of the step's output, and its error.
pub fn explain_kill(lines: &[String], jobs: usize) -> Option<String> {
    if !lines.iter().any(|line| KILLED_PROCESS.is_match(line)) {
        return None;
    }
    let cure = if jobs > 1 {
        format!(
            "resume with fewer jobs than {jobs}, as with -p {}",
            jobs / 2
        )
    } else {
        "free some, or add swap space".into()
    };
    Some(format!(
        "a process was killed, most likely for want of memory; {cure}"
    ))
}

pub fn remove_old_dump(attempt: JobAttempt) -> Result<()> {
    fs::remove(&dump_path(attempt))
}

fn dump_path(attempt: JobAttempt) -> PathBuf {
    attempt.context.store().package_dump(&attempt.package.name)
}

#[cfg(test)]
mod tests {
    use super::telling_lines;

    fn lines(text: &str) -> Vec<String> {
        text.lines().map(String::from).collect()
    }

    #[test]
    fn output_after_the_first_error_of_a_failed_make_is_left_out() {
        let log = lines("a.c: error\nmake[1]: *** [a.o] Error 1\ncc b.c\nmake: *** [all] Error 2");
        assert_eq!(telling_lines(log.clone()), log[..2]);
    }

    #[test]
    fn an_error_of_make_that_the_step_survived_hides_nothing() {
        let log = lines("make: *** [clean] Error 1\nconfigure: error: no compiler");
        assert_eq!(telling_lines(log.clone()), log);
    }
}
