//! Says which directory a value of `-m` or `-M` means.

use crate::error::usage;
use crate::process::Env;
use crate::source::mirror::MirrorKind;
use anyhow::Result;
use std::path::{self, PathBuf};

/// An empty value stands for the default from `~/pkgtool.vars`, which `env` holds.
pub fn resolve(kind: MirrorKind, typed: &str, env: &Env) -> Result<PathBuf> {
    let dir = match typed {
        "" => default_dir(kind, env)?,
        _ => typed,
    };
    Ok(path::absolute(expand_tilde(dir, env))?)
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

fn expand_tilde(dir: &str, env: &Env) -> String {
    match (dir.strip_prefix('~'), env.get("HOME")) {
        (Some(rest), Some(home)) => format!("{home}{rest}"),
        _ => dir.into(),
    }
}
