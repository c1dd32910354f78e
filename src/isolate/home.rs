//! The home directory of an isolated build, in which tools can keep their caches and settings.
//!
//! It has links to the user's files and ordinary directories, which recipes may name below `$HOME`.
//! It lacks the user's dot directories, so a tool makes its own there.

use super::writable::{uses_ccache, uses_distcc};
use crate::fs;
use crate::process::Env;
use crate::recipe::{Package, Tree, Vars};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The dot directories in which compiler launchers find the compiler or its cache. They are linked
/// if they exist, or if the build may create them.
const LAUNCHER_DIRS: [&str; 5] = [
    ".cache/ccache",
    ".ccache",
    ".config/ccache",
    ".distcc",
    ".rustup",
];

/// The dot directories that many tools share. They are never linked as a whole.
const SHARED_DIRS: [&str; 3] = [".cache", ".config", ".local"];

/// Makes a new home for a package's job, and names it in `env`. It lasts until the run ends.
///
/// A `HOME` that the recipe has set stays.
pub fn give_home(tree: &Tree, package: &Package, vars: &Vars, env: &mut Env) -> Result<()> {
    let users_home = tree.request.caller_env.get("HOME");
    if env.get("HOME") != users_home {
        return Ok(());
    }

    let home = tree.settings.store.isolated_home(&package.name);
    fs::remove(&home)?;
    fs::mkdirs(&home)?;

    if let Some(users_home) = users_home.map(Path::new) {
        let may_create = uses_ccache(tree, vars, env) || uses_distcc(vars, env);
        let mut entries = BTreeSet::from(LAUNCHER_DIRS.map(PathBuf::from));
        entries.retain(|dir| may_create || users_home.join(dir).exists());
        entries.extend(visible_entries(users_home, env));

        for entry in entries {
            fs::symlink(&users_home.join(&entry), &home.join(&entry))?;
        }
    }
    env.insert("HOME".into(), home.display().to_string());
    Ok(())
}

/// The other entries of `users_home` that get a link in the build's home, as relative paths.
fn visible_entries(users_home: &Path, env: &Env) -> Vec<PathBuf> {
    let search_path = env.get("PATH").map_or("", String::as_str);
    let mut entries = Vec::new();

    // A service's account may have no home, or one that it cannot read.
    for path in fs::list(users_home).unwrap_or_default() {
        let name = fs::file_name(&path);
        let is_hidden_dir = name.starts_with('.') && path.is_dir();
        // Link a dot directory that has programs on `PATH`, as a version manager such as pyenv has.
        let has_programs = std::env::split_paths(search_path).any(|dir| dir.starts_with(&path));

        if (!is_hidden_dir || has_programs) && !SHARED_DIRS.contains(&&*name) {
            entries.extend(path.file_name().map(PathBuf::from));
        }
    }
    entries
}
