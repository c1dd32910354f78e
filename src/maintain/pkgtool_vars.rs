//! Reads `~/pkgtool.vars`, from which midipix_build's pkgtool takes its defaults.

use crate::error::usage;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::shell;
use anyhow::Result;
use std::path::Path;

/// The variables that are taken from the file. All others are ignored.
const DEFAULTS: [&str; 4] = [
    "ARCH",
    "BUILD_KIND",
    "ARG_MIRROR_DNAME",
    "ARG_MIRROR_DNAME_GIT",
];

/// Sources the file in the environment `env`, and returns the defaults. The file need not exist.
pub fn load(env: &Env) -> Result<Env> {
    let Some(home) = env.get("HOME") else {
        return Ok(Env::new());
    };
    let file = Path::new(home).join("pkgtool.vars");
    if !file.is_file() {
        return Ok(Env::new());
    }

    let listing = Command::new("/bin/sh", env, Path::new("/"))
        .args(["-c", ". \"$0\" >&2 && set"])
        .path_arg(&file)
        .read(&LogFile::discard()?)
        .map_err(|error| usage(format!("cannot load {}: {error:#}", file.display())))?;

    let mut defaults = Env::new();
    for assignment in shell::assignments(&String::from_utf8_lossy(&listing)) {
        if DEFAULTS.contains(&assignment.name) {
            defaults.insert(assignment.name.into(), assignment.value.into());
        }
    }
    Ok(defaults)
}
