//! Keeps the package's installed headers and libraries from its shell, as from its build.

use crate::prefix::{OpenShell, Prefix};
use crate::recipe::{Package, Tree};
use crate::run::PrefixLock;
use crate::state::hiding_request;
use anyhow::Result;

/// The files come back when this is dropped.
pub(super) struct HiddenVersion<'a> {
    tree: &'a Tree,
    prefix: Prefix,
    registration: Option<OpenShell>,
}

impl<'a> HiddenVersion<'a> {
    pub fn begin(tree: &'a Tree, package: &Package) -> Result<Self> {
        let prefix = Prefix::open(&tree.settings);
        let mut request = hiding_request(tree, &prefix, tree.find(&package.name)?);
        // A shell may stay open for days, and its user tries out what `$R` has installed.
        request.keeps_shared_libraries = true;
        let registration = Some(prefix.register_shell(&request)?);

        // Releasing the lock does the hiding. If a build has the lock, it does that when it ends.
        if request.packages.iter().any(|name| prefix.has(name)) {
            drop(PrefixLock::acquire(tree, &prefix));
        }
        if prefix.partly_hidden()?.contains(&package.name) {
            let name = &package.name;
            log::info!("{name}: its installed headers and libraries are hidden until you leave");
        }

        Ok(Self {
            tree,
            prefix,
            registration,
        })
    }
}

impl Drop for HiddenVersion<'_> {
    fn drop(&mut self) {
        self.registration = None;

        // The lock's release hides again what other shells ask for.
        let has_hidden_files = self.prefix.partly_hidden();
        if has_hidden_files.is_ok_and(|names| !names.is_empty()) {
            drop(PrefixLock::acquire(self.tree, &self.prefix));
        }
    }
}
