//! The binary cache: a package's staged files, under a key made of everything that could change them.

mod backend;
mod entry;
mod key;
mod signing;

pub use backend::prune;
pub use signing::generate_key;

use crate::fs;
use crate::process::Env;
use crate::recipe::vars::is_true;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::source::Fetcher;
use crate::state::StatusChecker;
use crate::stop;
use crate::stop::Stopped;
use anyhow::Result;
use backend::Backend;
use key::Toolchains;
use signing::Keys;
use std::path::PathBuf;

pub struct Cache {
    backend: Backend,
    read_only: bool,
    keys: Keys,
    toolchains: Toolchains,
}

/// One package's place in the cache.
pub struct Entry<'a> {
    cache: &'a Cache,
    package: &'a Package,
    key: String,
}

impl Cache {
    /// `None` unless `BUILD_CACHE` names one.
    pub fn open(tree: &Tree) -> Result<Option<Self>> {
        let location = tree.scope.get("BUILD_CACHE");
        if location.is_empty() {
            return Ok(None);
        }
        Ok(Some(Self {
            backend: Backend::new(location, &tree.request.caller_env)?,
            read_only: is_true(tree.scope.get("BUILD_CACHE_READ_ONLY")),
            keys: Keys::load(
                tree.scope.get("BUILD_CACHE_SIGNING_KEY"),
                tree.scope.get("BUILD_CACHE_TRUSTED_KEYS"),
            )?,
            toolchains: Toolchains::default(),
        }))
    }

    /// Why the package's staged files alone cannot stand for its build.
    pub fn obstacle(tree: &Tree, package: &Package) -> Option<String> {
        key::obstacle(tree, package)
    }

    /// `None` for a package that cannot be cached.
    pub fn entry<'a>(
        &'a self,
        tree: &'a Tree,
        checker: &StatusChecker,
        id: PackageId,
        fingerprint: &str,
        env: &Env,
    ) -> Result<Option<Entry<'a>>> {
        let package = &tree[id];
        if let Some(obstacle) = key::obstacle(tree, package) {
            log::debug!("{}: not cached, since {obstacle}", package.name);
            return Ok(None);
        }
        Ok(Some(Entry {
            cache: self,
            package,
            key: key::of(
                tree,
                checker,
                id,
                fingerprint,
                &self.toolchains.identify(&package.vars, env)?,
            )?,
        }))
    }
}

impl Entry<'_> {
    fn name(&self) -> String {
        format!("{}-{}.{}", self.package.name, self.key, backend::EXTENSION)
    }

    fn stages(&self) -> [PathBuf; 2] {
        [Var::DESTDIR, Var::DESTDIR_HOST].map(|var| self.package.vars.path(var))
    }

    pub fn is_writable(&self) -> bool {
        !self.cache.read_only
    }

    /// Fills the staging directories, if the cache has a sound entry. Any trouble is only a warning.
    pub fn restore(&self, fetcher: &Fetcher, warn: &dyn Fn(String)) -> Result<bool> {
        let scratch = self.package.vars.base_dir().join(".restoring");
        let unpack = || -> Result<bool> {
            fs::remove(&scratch)?;
            let Some(file) = self.cache.backend.get(
                &self.name(),
                &fetcher.network,
                self.package.vars.base_dir(),
            )?
            else {
                return Ok(false);
            };
            entry::unpack(file, &self.key, &self.cache.keys, &scratch, fetcher.limits)
                .map(|()| true)
        };
        let found = unpack().unwrap_or_else(|error| {
            if !error.is::<Stopped>() {
                warn(format!(
                    "cannot use the cache entry {}, so building instead: {error:#}",
                    self.name()
                ));
            }
            false
        });
        stop::checkpoint()?;
        for (folder, stage) in entry::FOLDERS.iter().zip(self.stages()).filter(|_| found) {
            fs::remove(&stage)?;
            fs::mkdirs(&scratch.join(folder))?;
            fs::merge_move(&scratch.join(folder), &stage)?;
        }
        fs::remove(&scratch).map(|()| found)
    }

    pub fn store(&self, fetcher: &Fetcher, warn: &dyn Fn(String)) -> Result<()> {
        let file = entry::pack(
            &self.stages(),
            &self.key,
            &self.cache.keys,
            self.package.vars.base_dir(),
        );
        let stored =
            file.and_then(|file| self.cache.backend.put(&self.name(), file, &fetcher.network));
        stop::checkpoint()?;
        stored.unwrap_or_else(|error| warn(format!("cannot add to the cache: {error:#}")));
        Ok(())
    }
}
