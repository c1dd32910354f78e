//! Moves one package's staged files into the cache, and back.
//!
//! Files that are bound to a path are stored under a key that covers that path. The plain key then
//! gets a signpost: an entry without files, whose manifest says which directories the files are
//! bound to.

use super::doubts::Doubts;
use super::downloads::EntryDownloads;
use super::entry_file::{self, CheckedEntry};
use super::key::{self, PackageKey};
use super::manifest::Manifest;
use super::miss::{Miss, differing_parts};
use super::outputs::Installation;
use super::relocation;
use super::signing::SigningKeys;
use crate::recipe::{LocalDirs, Package, PackageId, Tree, Var};
use crate::source::Fetcher;
use crate::stop::Stopped;
use crate::{fs, stop};
use anyhow::{Context, Result, bail};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The most other entries of a package that are compared with its key, to explain a miss.
const MAX_COMPARED_ENTRIES: usize = 20;

/// One package's place in the cache. Trouble with the cache is a warning, and never fails a build.
pub struct CacheEntry<'a> {
    pub(super) downloads: &'a EntryDownloads,
    pub(super) signing_keys: &'a SigningKeys,
    pub(super) dirs: &'a LocalDirs,
    pub(super) doubts: &'a Doubts,
    pub(super) installation: Installation<'a>,
    pub(super) is_isolated: bool,
    pub(super) tree: &'a Tree,
    pub(super) id: PackageId,
    pub(super) key: PackageKey,
    /// The key under which the first release would have stored the same files. It is only read.
    pub(super) first_edition_key: Option<String>,
}

/// What the cache has for a package.
pub enum Lookup<T> {
    Hit(T),
    Miss(Miss),
}

/// An entry's file, which nothing has checked yet.
struct FetchedEntry {
    file: Arc<File>,
    key: String,
    manifest: Manifest,
}

impl CacheEntry<'_> {
    /// The digest of what the key covers besides the recipe, such as the compiler. The results of
    /// steps that ran under other conditions do not belong under this key.
    pub fn conditions(&self) -> &str {
        &self.key.conditions
    }

    /// Fetches the entry for a later [`Self::find`], and returns its unchecked manifest.
    pub fn fetch_ahead(&self, fetcher: &Fetcher) -> Result<Lookup<Manifest>> {
        Ok(match self.fetch(fetcher)? {
            Lookup::Hit(fetched) => Lookup::Hit(fetched.manifest),
            Lookup::Miss(miss) => Lookup::Miss(miss),
        })
    }

    /// Looks for a valid entry.
    pub fn find(&self, fetcher: &Fetcher, warn: &dyn Fn(String)) -> Result<Lookup<CheckedEntry>> {
        let found = self.fetch(fetcher).and_then(|lookup| match lookup {
            Lookup::Hit(FetchedEntry { file, key, .. }) => {
                let checked = entry_file::check(file, &key, self.signing_keys);
                Ok(Lookup::Hit(checked.with_context(|| self.trouble(&key))?))
            }
            Lookup::Miss(miss) => Ok(Lookup::Miss(miss)),
        });

        let found = warn_of_trouble(found, warn)?;
        Ok(found.unwrap_or(Lookup::Miss(Miss::Unusable)))
    }

    /// Fills the stages, and says whether it could.
    pub fn restore(
        &self,
        found: &CheckedEntry,
        fetcher: &Fetcher,
        warn: &dyn Fn(String),
    ) -> Result<bool> {
        let scratch_dir = self.package().vars.base_dir().join(".restoring");
        let unpacked = self.unpack(found, fetcher, &scratch_dir);
        let unpacked = unpacked.with_context(|| self.trouble(&found.key));

        let is_unpacked = warn_of_trouble(unpacked, warn)?.is_some();
        if is_unpacked {
            self.replace_stages(&scratch_dir, &found.manifest)?;
        }
        fs::remove(&scratch_dir)?;
        Ok(is_unpacked)
    }

    /// Adds the stages to the cache. `manifest` has the fields that only the job knows. Returns the
    /// complete manifest, or `None` if the build must not be stored or the cache could not be
    /// written.
    pub fn store(
        &self,
        manifest: Manifest,
        fetcher: &Fetcher,
        warn: &dyn Fn(String),
    ) -> Result<Option<Manifest>> {
        let stored = self
            .doubts
            .about(self.installation, self.id)
            .and_then(|doubt| {
                if let Some(doubt) = doubt {
                    bail!(doubt);
                }
                self.pack_and_send(manifest, fetcher)
            });
        warn_of_trouble(stored.context("cannot add to the cache"), warn)
    }

    /// Says more about a miss, if the package's other entries can be listed.
    pub fn explain(&self, miss: Miss) -> Miss {
        if !matches!(miss, Miss::Absent) {
            return miss;
        }

        let others = self.downloads.backend.entries_of(&self.package().name);
        let mut differences = Vec::new();
        for path in others.iter().take(MAX_COMPARED_ENTRIES) {
            if let Ok(file) = File::open(path)
                && let Ok(manifest) = entry_file::read_manifest(&file)
                && !manifest.parts.is_empty()
            {
                differences.push(differing_parts(&self.key.parts, &manifest.parts));
            }
        }

        match differences.into_iter().min_by_key(Vec::len) {
            Some(names) if !names.is_empty() => Miss::OtherInputs(names),
            _ => miss,
        }
    }

    fn fetch(&self, fetcher: &Fetcher) -> Result<Lookup<FetchedEntry>> {
        let lookup = self.fetch_for_own_paths(fetcher)?;
        if let Lookup::Hit(fetched) = &lookup {
            let is_in_tree = |name| self.tree.packages.get(name).is_some_and(|it| !it.disabled);
            let prefix = self.installation.prefix;
            let mut beside = fetched.manifest.built_beside.iter();
            if let Some(name) = beside.find(|name| !is_in_tree(*name) && !prefix.has(name)) {
                return Ok(Lookup::Miss(Miss::BuiltBeside(name.clone())));
            }
        }
        Ok(lookup)
    }

    /// The installed packages that a build without isolation could have found, although the key
    /// does not cover them. Dependants are left out, since a clean build installs them later.
    fn unrelated_packages(&self) -> Result<Vec<String>> {
        if self.is_isolated {
            return Ok(Vec::new());
        }

        let prefix = self.installation.prefix;
        let mut related = prefix.built_on(&self.package().name);
        for id in self.tree.with_dependencies([self.id]) {
            related.insert(self.tree[id].name.clone());
        }

        let mut names = prefix.installed_names()?;
        names.retain(|name| !related.contains(name));
        Ok(names)
    }

    fn fetch_for_own_paths(&self, fetcher: &Fetcher) -> Result<Lookup<FetchedEntry>> {
        let mut miss = Miss::Absent;
        if let Some(fetched) = self.fetch_key(&self.key.digest, fetcher)? {
            let bindings = &fetched.manifest.bindings;
            let Some((&dir, file)) = bindings.first_key_value() else {
                return Ok(Lookup::Hit(fetched));
            };

            let bound_key = key::bound(&self.key.digest, bindings, self.dirs);
            if let Some(bound) = self.fetch_key(&bound_key, fetcher)? {
                return Ok(Lookup::Hit(bound));
            }

            let built_in = &fetched.manifest.dirs;
            let has_moved = |dir| built_in.path(dir) != self.dirs.path(dir);
            let moved = bindings.iter().find(|(dir, _)| has_moved(**dir));
            let (&dir, file) = moved.unwrap_or((&dir, file));
            if has_moved(dir) {
                miss = Miss::Bound {
                    file: file.clone(),
                    dir,
                    path: built_in.path(dir).into(),
                };
            }
        }

        if let Some(key) = &self.first_edition_key
            && let Some(fetched) = self.fetch_key(key, fetcher)?
        {
            return Ok(Lookup::Hit(fetched));
        }
        Ok(Lookup::Miss(miss))
    }

    fn fetch_key(&self, key: &str, fetcher: &Fetcher) -> Result<Option<FetchedEntry>> {
        let scratch_dir = &self.tree.settings.work_dir;
        let name = self.file_name(key);
        let file = self
            .downloads
            .get(self.id, &name, &fetcher.network, scratch_dir);
        let Some(file) = file.with_context(|| self.trouble(key))? else {
            return Ok(None);
        };

        let manifest = entry_file::read_manifest(&file).with_context(|| self.trouble(key))?;
        Ok(Some(FetchedEntry {
            file,
            key: key.into(),
            manifest,
        }))
    }

    fn unpack(&self, found: &CheckedEntry, fetcher: &Fetcher, into: &Path) -> Result<()> {
        fs::remove(into)?;
        found.unpack(into, fetcher.limits)?;

        for name in entry_file::STAGE_NAMES {
            relocation::relocate(&into.join(name), &found.manifest.dirs, self.dirs)?;
        }
        Ok(())
    }

    fn replace_stages(&self, scratch_dir: &Path, manifest: &Manifest) -> Result<()> {
        for (name, stage) in entry_file::STAGE_NAMES.iter().zip(self.stages(manifest)) {
            let unpacked = scratch_dir.join(name);
            fs::remove(&stage)?;
            // An empty stage has no member in the tarball.
            fs::mkdirs(&unpacked)?;
            fs::mkdirs_for(&stage)?;
            fs::merge_move(&unpacked, &stage)?;
        }
        Ok(())
    }

    fn pack_and_send(&self, mut manifest: Manifest, fetcher: &Fetcher) -> Result<Manifest> {
        let stages = self.stages(&manifest);
        manifest.parts = self.key.parts.clone();
        manifest.dirs = self.dirs.clone();
        manifest.built_beside = self.unrelated_packages()?;
        manifest.bindings = relocation::find_bindings(&stages, self.dirs)?;

        let send = |key: &str, stages: &[PathBuf]| {
            let base_dir = self.package().vars.base_dir();
            let file = entry_file::pack(&manifest, stages, key, self.signing_keys, base_dir)?;
            let backend = &self.downloads.backend;
            backend.put(&self.file_name(key), file, &fetcher.network)
        };
        if manifest.bindings.is_empty() {
            send(&self.key.digest, &stages)?;
        } else {
            let bound_key = key::bound(&self.key.digest, &manifest.bindings, self.dirs);
            send(&bound_key, &stages)?;
            send(&self.key.digest, &[])?;
        }
        Ok(manifest)
    }

    fn package(&self) -> &Package {
        &self.tree[self.id]
    }

    fn file_name(&self, key: &str) -> String {
        entry_file::name(&self.package().name, key)
    }

    fn trouble(&self, key: &str) -> String {
        let name = self.file_name(key);
        format!("cannot use the cache entry {name}, so building instead")
    }

    /// The package's stages, in the order of [`entry_file::STAGE_NAMES`].
    fn stages(&self, manifest: &Manifest) -> Vec<PathBuf> {
        if manifest.capture.is_some() {
            return vec![
                self.tree
                    .settings
                    .store
                    .captured_stage(&self.package().name),
            ];
        }

        let vars = &self.package().vars;
        vec![vars.path(Var::DESTDIR), vars.path(Var::DESTDIR_HOST)]
    }
}

/// Turns an error into a warning, unless the run is being stopped.
fn warn_of_trouble<T>(outcome: Result<T>, warn: &dyn Fn(String)) -> Result<Option<T>> {
    stop::checkpoint()?;
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.is::<Stopped>() => Err(error),
        Err(error) => {
            warn(format!("{error:#}"));
            Ok(None)
        }
    }
}
