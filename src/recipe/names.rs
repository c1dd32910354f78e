//! The names of packages and groups, and the prefixes that they give to variables.

use crate::shell;

/// A name as it is written in the names of variables: `gtk-doc` gives `GTK_DOC`.
pub fn upper(name: &str) -> String {
    shell::to_name(name).to_ascii_uppercase()
}

/// The layer that holds a package's own variables: `zsh` gives `PKG_ZSH`.
pub fn package_layer(package: &str) -> String {
    format!("PKG_{}", upper(package))
}

/// Whether the name is valid. Few characters are allowed, since names become file names and words
/// in `-r`.
pub fn is_package_name(name: &str) -> bool {
    let can_start = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let can_follow = |c: char| can_start(c) || matches!(c, '-' | '+' | '.');
    name.starts_with(can_start) && name.chars().all(can_follow)
}
