//! Environment variables, and where programs are.

use crate::fs;
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const DEFAULT_PATH: &str = "/usr/bin:/bin";

/// Every variable that a command gets. It inherits no others.
pub type Env = BTreeMap<String, String>;

/// The environment that crossmill itself was started with, without the variables that are not
/// UTF-8.
pub fn caller_env() -> Env {
    let mut env = Env::new();
    for (name, value) in std::env::vars_os() {
        if let Ok(name) = name.into_string()
            && let Ok(value) = value.into_string()
        {
            env.insert(name, value);
        }
    }
    env
}

/// Where `program` is found on the `PATH` of `env`. Relative entries of `PATH` are ignored.
pub fn which(program: &str, env: &Env) -> Option<PathBuf> {
    search_path(program, env, fs::is_executable)
}

/// As [`which`], with the caller's test for an executable file.
pub(super) fn search_path(
    program: &str,
    env: &Env,
    is_executable: impl Fn(&Path) -> bool,
) -> Option<PathBuf> {
    if program.contains('/') {
        let path = PathBuf::from(program);
        return is_executable(&path).then_some(path);
    }

    let folders = env.get("PATH").map_or(DEFAULT_PATH, String::as_str);
    folders
        .split(':')
        .filter(|folder| folder.starts_with('/'))
        .map(|folder| Path::new(folder).join(program))
        .find(|path| is_executable(path))
}

/// The path of this program, even after it was replaced by a rebuild.
pub fn own_path() -> Result<String> {
    let path = std::env::current_exe().context("cannot find crossmill's own path")?;
    let path = path.to_string_lossy();
    Ok(path.trim_end_matches(" (deleted)").to_owned())
}
