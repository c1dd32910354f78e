//! Puts back the files that a killed build left hidden.

use crate::prefix::Prefix;
use crate::recipe::Tree;
use crate::run::PrefixLock;

/// Takes the prefix's lock, which puts the files back. Does nothing if a running build holds the
/// lock, or if the prefix is read-only.
pub fn reveal_abandoned(tree: &Tree, prefix: &Prefix) {
    let has_hidden_files = prefix.partly_hidden().is_ok_and(|names| !names.is_empty());
    if has_hidden_files {
        drop(PrefixLock::acquire(tree, prefix));
    }
}
