//! Where Python and Perl find the modules that packages have installed.

use crate::fs;
use std::path::{Path, PathBuf};

/// Each variable that lists directories of modules, with the directories that `prefixes` have.
pub fn of_prefixes(prefixes: &[&Path]) -> [(&'static str, Vec<PathBuf>); 2] {
    let mut python_dirs = Vec::new();
    let mut perl_dirs = Vec::new();
    for prefix in prefixes {
        python_dirs.extend(python_dirs_in(&prefix.join("lib")));
        perl_dirs.push(prefix.join("lib/perl5"));
    }

    python_dirs.retain(|dir| dir.is_dir());
    perl_dirs.retain(|dir| dir.is_dir());
    [("PERL5LIB", perl_dirs), ("PYTHONPATH", python_dirs)]
}

/// The `site-packages` directories below `lib_dir`. A directory of an interpreter in the prefix is
/// left out: that interpreter finds it by itself, and other interpreters must not.
fn python_dirs_in(lib_dir: &Path) -> Vec<PathBuf> {
    let mut dirs = fs::list(lib_dir).unwrap_or_default();
    dirs.retain(|dir| fs::file_name(dir).starts_with("python3") && !dir.join("os.py").exists());
    dirs.iter()
        .rev()
        .map(|dir| dir.join("site-packages"))
        .collect()
}
