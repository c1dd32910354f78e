//! The first and last lines of a package's log. The steps write what lies between.

use super::attempt::JobAttempt;
use super::halt::{Attempted, Halt};
use super::outcome::JobProgress;
use crate::process::Env;
use crate::process::log_file::LogFile;
use crate::recipe::{Package, Var, Vars};
use crate::report::Ending;
use crate::shell;
use crate::state::adoption::LOG_START;
use crate::urls::redact;
use anyhow::Result;

/// The start of a log's last line.
pub const LAST_LINE: &str = "==> end:";

/// Starts a log with the reason for the build, the variables and the environment. A job's second
/// attempt appends to the log of its first, and tests append to the build's log.
pub fn open(attempt: JobAttempt, env: &Env, progress: &JobProgress) -> Result<LogFile> {
    let package = attempt.package;
    let path = attempt.context.store().package_log(&package.name);
    let log = if progress.log_mark.is_some() || attempt.work.is_only_tests() {
        LogFile::append(&path)?
    } else {
        LogFile::create(&path)?
    };

    log.line(format_args!(
        "{LOG_START}{}: {}",
        package.name, attempt.work.reason
    ));
    if !package.vars.flag(Var::NO_LOG_VARS) {
        log.line(as_shell_code(package, &package.vars, env));
    }
    Ok(log)
}

/// Writes the last line.
pub fn close(log: &LogFile, result: &Attempted<Ending>) {
    let verdict = match result {
        Ok(_) => "done".to_owned(),
        Err(Halt::StartOver(reason)) => format!("{reason}, so it starts from the beginning"),
        Err(Halt::Failed(error)) => format!("{error:#}").replace('\n', " "),
    };
    log.line(format_args!("{LAST_LINE} {verdict}"));
}

/// Assignments and exports that a shell can source, with any passwords left out.
pub fn as_shell_code(package: &Package, vars: &Vars, env: &Env) -> String {
    let mut code = String::new();
    shell::assign(&mut code, "PKG_NAME", &package.name);
    for (name, value) in vars.iter() {
        shell::assign(&mut code, &format!("PKG_{name}"), &value.text);
    }
    for (name, value) in env {
        shell::export(&mut code, name, value);
    }
    redact(&code).into()
}
