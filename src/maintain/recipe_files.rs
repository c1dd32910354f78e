//! Finds the shell files that a command may edit to change a package's variables.

use crate::recipe::{Package, Role, Tree};
use std::path::PathBuf;

/// The package's vars files, and then the tree's files other than its defaults.
pub fn that_may_assign(tree: &Tree, package: &Package) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for file in &package.hooks.code.files {
        files.push(tree.root.join(file));
    }
    for file in &tree.files {
        if file.role >= Role::User {
            files.push(tree.root.join(file.shown()));
        }
    }
    files
}
