//! The binary cache: a package's staged files, under a key made of all that could change them.
//!
//! A job asks the [`Cache`] for its package's [`CacheEntry`], and then restores or stores that.
//! - `obstacle` says why a package cannot be cached, and `key` makes the key of one that can.
//! - `entry_file` is the format of an entry, `tarball` that of its files, and `signing` proves
//!   who made one.
//! - `backend` is where entries are kept: in a `directory` or on a `server`.

mod backend;
mod directory;
mod entry;
mod entry_file;
mod key;
mod obstacle;
mod server;
mod signing;
mod tarball;

pub use directory::prune;
pub use entry::CacheEntry;
pub use obstacle::CacheObstacle;
pub use signing::generate_key;

use crate::process::Env;
use crate::recipe::vars::is_true;
use crate::recipe::{Package, PackageId, Tree};
use crate::state::{FirstEditionDigests, StatusChecker};
use crate::toolchain::identity::ToolDigests;
use anyhow::Result;
use backend::CacheBackend;
use key::KeyMaker;
use signing::SigningKeys;

/// The binary cache of one run.
pub struct Cache {
    backend: CacheBackend,
    read_only: bool,
    signing_keys: SigningKeys,
    tool_digests: ToolDigests,
    first_edition: FirstEditionDigests,
}

impl Cache {
    /// `None` unless `BUILD_CACHE` names one.
    pub fn open(tree: &Tree) -> Result<Option<Self>> {
        let location = tree.scope.get("BUILD_CACHE");
        if location.is_empty() {
            return Ok(None);
        }

        let key_file = tree.scope.get("BUILD_CACHE_SIGNING_KEY");
        let trusted_keys = tree.scope.get("BUILD_CACHE_TRUSTED_KEYS");
        Ok(Some(Self {
            backend: CacheBackend::new(location, &tree.request.caller_env)?,
            read_only: is_true(tree.scope.get("BUILD_CACHE_READ_ONLY")),
            signing_keys: SigningKeys::load(key_file, trusted_keys)?,
            tool_digests: ToolDigests::default(),
            first_edition: FirstEditionDigests::default(),
        }))
    }

    /// Why the package cannot be cached. `None` if it can.
    pub fn obstacle(tree: &Tree, package: &Package) -> Option<CacheObstacle> {
        obstacle::find(tree, package)
    }

    /// The package's place in the cache, filled or not. `None` if it cannot be cached.
    pub fn entry<'a>(
        &'a self,
        tree: &'a Tree,
        checker: &StatusChecker,
        id: PackageId,
        fingerprint: &str,
        env: &Env,
    ) -> Result<Option<CacheEntry<'a>>> {
        let package = &tree[id];
        if let Some(obstacle) = obstacle::find(tree, package) {
            log::debug!("{}: not cached, since {obstacle}", package.name);
            return Ok(None);
        }

        let keys = KeyMaker {
            tree,
            fingerprinter: &checker.fingerprinter,
            id,
        };
        let tools = self.tool_digests.of_toolchain(&package.vars, env)?;
        let key = keys.current(fingerprint, &tools)?;
        let conditions = keys.current("", &tools)?;

        let first_edition_key = match self.tool_digests.of_first_edition(&package.vars, env)? {
            Some(tools) => keys.first_edition(&self.first_edition, &tools)?,
            None => None,
        };
        Ok(Some(CacheEntry {
            backend: &self.backend,
            signing_keys: &self.signing_keys,
            read_only: self.read_only,
            package,
            key,
            first_edition_key,
            conditions,
        }))
    }
}
