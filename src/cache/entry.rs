//! Moves one package's staged files into the cache, and back.

use super::backend::CacheBackend;
use super::entry_file;
use super::signing::SigningKeys;
use crate::recipe::{Package, Var};
use crate::source::Fetcher;
use crate::stop::Stopped;
use crate::{fs, stop};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// One package's place in the cache. Trouble with the cache is a warning, and never fails a build.
pub struct CacheEntry<'a> {
    pub(super) backend: &'a CacheBackend,
    pub(super) signing_keys: &'a SigningKeys,
    pub(super) read_only: bool,
    pub(super) package: &'a Package,
    pub(super) key: String,
    /// Where the first release would have stored the same files. It is only read.
    pub(super) first_edition_key: Option<String>,
    pub(super) conditions: String,
}

impl CacheEntry<'_> {
    pub fn is_writable(&self) -> bool {
        !self.read_only
    }

    /// The digest of what the key covers besides the recipe, such as the compiler. Steps that ran
    /// under other conditions have not made what the key stands for.
    pub fn conditions(&self) -> &str {
        &self.conditions
    }

    /// Fills the staging directories if the cache has a sound entry, and says whether it had.
    pub fn restore(&self, fetcher: &Fetcher, warn: &dyn Fn(String)) -> Result<bool> {
        let scratch_dir = self.package.vars.base_dir().join(".restoring");

        let mut is_unpacked = false;
        for key in [&self.key].into_iter().chain(&self.first_edition_key) {
            match self.fetch_and_unpack(key, fetcher, &scratch_dir) {
                Ok(false) => continue,
                Ok(true) => is_unpacked = true,
                Err(error) if error.is::<Stopped>() => {}
                Err(error) => {
                    let name = self.file_name(key);
                    warn(format!(
                        "cannot use the cache entry {name}, so building instead: {error:#}"
                    ));
                }
            }
            break;
        }
        stop::checkpoint()?;

        if is_unpacked {
            self.replace_stages(&scratch_dir)?;
        }
        fs::remove(&scratch_dir)?;
        Ok(is_unpacked)
    }

    /// Adds what the staging directories hold to the cache.
    pub fn store(&self, fetcher: &Fetcher, warn: &dyn Fn(String)) -> Result<()> {
        let outcome = self.pack_and_send(fetcher);
        stop::checkpoint()?;

        if let Err(error) = outcome {
            warn(format!("cannot add to the cache: {error:#}"));
        }
        Ok(())
    }

    /// False if the cache has no such entry.
    fn fetch_and_unpack(&self, key: &str, fetcher: &Fetcher, into: &Path) -> Result<bool> {
        fs::remove(into)?;

        let name = self.file_name(key);
        let base_dir = self.package.vars.base_dir();
        let Some(file) = self.backend.get(&name, &fetcher.network, base_dir)? else {
            return Ok(false);
        };

        entry_file::unpack(file, key, self.signing_keys, into, fetcher.limits)?;
        Ok(true)
    }

    fn replace_stages(&self, scratch_dir: &Path) -> Result<()> {
        for (name, stage) in entry_file::STAGE_NAMES.iter().zip(self.stages()) {
            let unpacked = scratch_dir.join(name);
            fs::remove(&stage)?;
            // An empty staging directory has no member in the tarball.
            fs::mkdirs(&unpacked)?;
            fs::merge_move(&unpacked, &stage)?;
        }
        Ok(())
    }

    fn pack_and_send(&self, fetcher: &Fetcher) -> Result<()> {
        let base_dir = self.package.vars.base_dir();
        let file = entry_file::pack(&self.stages(), &self.key, self.signing_keys, base_dir)?;
        self.backend
            .put(&self.file_name(&self.key), file, &fetcher.network)
    }

    fn file_name(&self, key: &str) -> String {
        entry_file::name(&self.package.name, key)
    }

    /// In the order of [`entry_file::STAGE_NAMES`].
    fn stages(&self) -> [PathBuf; 2] {
        let vars = &self.package.vars;
        [vars.path(Var::DESTDIR), vars.path(Var::DESTDIR_HOST)]
    }
}
