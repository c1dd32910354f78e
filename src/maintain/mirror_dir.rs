//! Says which directory a value of `-m` or `-M` means.

use crate::error::usage;
use crate::process::Env;
use crate::source::mirror::MirrorKind;
use anyhow::Result;
use nix::unistd::User;
use std::path::{self, PathBuf};

/// An empty value stands for the default from `~/pkgtool.vars`, which `env` holds.
pub fn resolve(kind: MirrorKind, typed: &str, env: &Env) -> Result<PathBuf> {
    let dir = match typed {
        "" => default_dir(kind, env)?,
        _ => typed,
    };
    Ok(path::absolute(expand_tilde(dir, env)?)?)
}

fn default_dir(kind: MirrorKind, env: &Env) -> Result<&str> {
    let variable = match kind {
        MirrorKind::Archives => "ARG_MIRROR_DNAME",
        MirrorKind::Git => "ARG_MIRROR_DNAME_GIT",
    };
    match env.get(variable) {
        Some(dir) => Ok(dir),
        None => Err(usage(format!(
            "no directory is given, and ~/pkgtool.vars does not set {variable}"
        ))),
    }
}

/// `~` is the caller's home directory, and `~name` that user's.
fn expand_tilde(dir: &str, env: &Env) -> Result<PathBuf> {
    let Some(after_tilde) = dir.strip_prefix('~') else {
        return Ok(dir.into());
    };
    let (user, below_home) = after_tilde.split_once('/').unwrap_or((after_tilde, ""));

    let home = match user {
        "" => env.get("HOME").map(PathBuf::from),
        _ => User::from_name(user)?.map(|account| account.dir),
    };
    match home {
        Some(home) => Ok(home.join(below_home.trim_start_matches('/'))),
        None => Err(usage(format!(
            "{dir}: there is no home directory `~{user}`"
        ))),
    }
}
