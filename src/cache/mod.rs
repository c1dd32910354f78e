//! The binary cache: a package's staged files, under a key made of everything that could change
//! them.
//!
//! A job asks the [`Cache`] for its package's [`CacheEntry`], and then restores or stores that
//! entry.
//! - `rules` says which packages can be cached, from each package's `obstacle` and `build_dirs`.
//! - `key` makes a package's key, with the `outputs` of its dependencies.
//! - `relocation` rewrites files for a user with other paths, unless `traces` of the old paths
//!   would stay or `listed_digests` would become wrong. `doubts` keeps out a build that its key
//!   does not describe.
//! - `entry_file` is the format of an entry, with its `manifest` and its `tarball`. `signing`
//!   proves who made an entry.
//! - `backend` is where entries are kept: in a `directory` or on a `server`. `downloads` holds the
//!   fetched entries, and `miss` says why there was no entry.

mod backend;
mod build_dirs;
mod directory;
mod doubts;
mod downloads;
mod entry;
mod entry_file;
mod key;
mod listed_digests;
mod manifest;
mod miss;
mod obstacle;
mod outputs;
mod relocation;
mod rules;
mod server;
mod signing;
mod tarball;
mod traces;

pub use directory::prune;
pub use entry::{CacheEntry, Lookup};
pub use entry_file::CheckedEntry;
pub use manifest::{Commits, Manifest};
pub use miss::Miss;
pub use outputs::Installation;
pub use rules::{CacheRules, RecipeIndex};
pub use signing::generate_key;

use crate::prefix::StrayWatch;
use crate::process::Env;
use crate::recipe::vars::is_true;
use crate::recipe::{LocalDirs, PackageId, Tree};
use crate::state::FirstEditionDigests;
use crate::toolchain::identity::ToolDigests;
use anyhow::Result;
use backend::CacheBackend;
use doubts::Doubts;
use downloads::EntryDownloads;
use key::KeyMaker;
use outputs::PortableOutputs;
use signing::SigningKeys;

/// The binary cache of one run.
pub struct Cache {
    downloads: EntryDownloads,
    read_only: bool,
    signing_keys: SigningKeys,
    dirs: LocalDirs,
    tool_digests: ToolDigests,
    installed_outputs: PortableOutputs,
    foreseen_outputs: PortableOutputs,
    first_edition: FirstEditionDigests,
    doubts: Doubts,
    pub strays: StrayWatch,
}

/// The arguments for finding a package's entry.
pub struct EntryRequest<'a, 'b> {
    pub installation: Installation<'a>,
    pub id: PackageId,
    /// The environment that the recipe gives, before the compiler wrappers change it.
    pub env: &'b Env,
    /// The commits of the recipe's git branches.
    pub commits: &'b Commits,
    /// See [`CacheRules::lenders`].
    pub lenders: &'b [PackageId],
    /// See [`CacheRules::is_isolated`].
    pub is_isolated: bool,
    pub outlook: Outlook,
}

/// The state of the packages that a key depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outlook {
    /// They are finished.
    Installed,
    /// Some have only been found in the cache, so the key may prove wrong.
    Foreseen,
}

impl Cache {
    /// Opens the cache. `None` unless `BUILD_CACHE` is set.
    pub fn open(tree: &Tree) -> Result<Option<Self>> {
        let location = tree.scope.get("BUILD_CACHE");
        if location.is_empty() {
            return Ok(None);
        }

        let backend = CacheBackend::new(location, &tree.request.caller_env)?;
        let key_file = tree.scope.get("BUILD_CACHE_SIGNING_KEY");
        let trusted_keys = tree.scope.get("BUILD_CACHE_TRUSTED_KEYS");
        let dirs = LocalDirs::of(tree);
        Ok(Some(Self {
            downloads: EntryDownloads::new(backend),
            read_only: is_true(tree.scope.get("BUILD_CACHE_READ_ONLY")),
            signing_keys: SigningKeys::load(key_file, trusted_keys)?,
            tool_digests: ToolDigests::default(),
            installed_outputs: PortableOutputs::of_installed(dirs.clone()),
            foreseen_outputs: PortableOutputs::forecast(dirs.clone()),
            dirs,
            first_edition: FirstEditionDigests::default(),
            doubts: Doubts::default(),
            strays: StrayWatch::default(),
        }))
    }

    pub fn is_writable(&self) -> bool {
        !self.read_only
    }

    pub fn is_remote(&self) -> bool {
        self.downloads.backend.is_remote()
    }

    /// The entry of a package that can be cached, whether or not it exists yet.
    pub fn entry<'a>(&'a self, request: &EntryRequest<'a, '_>) -> Result<CacheEntry<'a>> {
        let tree = request.installation.tree;
        let keys = KeyMaker {
            from: request.installation,
            outputs: match request.outlook {
                Outlook::Installed => &self.installed_outputs,
                Outlook::Foreseen => &self.foreseen_outputs,
            },
            dirs: &self.dirs,
            id: request.id,
            is_isolated: request.is_isolated,
        };

        let vars = &tree[request.id].vars;
        let tools = self.tool_digests.of_toolchain(
            vars,
            request.env,
            &self.dirs,
            request.installation.prefix,
        )?;
        Ok(CacheEntry {
            downloads: &self.downloads,
            signing_keys: &self.signing_keys,
            dirs: &self.dirs,
            doubts: &self.doubts,
            installation: request.installation,
            is_isolated: request.is_isolated,
            tree,
            id: request.id,
            key: keys.current(&tools, request.commits, request.lenders)?,
            first_edition_key: self.first_edition_key(&keys, request)?,
        })
    }

    /// The portable output of a package that has just been installed.
    pub fn output_of(&self, installation: Installation, id: PackageId) -> Result<String> {
        self.installed_outputs.own(installation, id)
    }

    /// Notes what a package's entry will install, for the keys that are foreseen.
    pub fn foresee(&self, id: PackageId, output: String) {
        self.foreseen_outputs.foresee(id, output);
    }

    /// Forgets the cached outputs. Call it when a package has been installed a second time.
    pub fn forget_outputs(&self) {
        self.installed_outputs.forget();
    }

    /// Drops what was downloaded for a package.
    pub fn release(&self, id: PackageId) {
        self.downloads.release(id);
    }

    /// The first release's key, if there can be one. That release stored no package with a git
    /// branch, and no isolated build.
    fn first_edition_key(&self, keys: &KeyMaker, request: &EntryRequest) -> Result<Option<String>> {
        let could_be_stored = request.commits.is_empty() && !request.is_isolated;
        if !could_be_stored || request.outlook == Outlook::Foreseen {
            return Ok(None);
        }

        let vars = &request.installation.tree[request.id].vars;
        match self.tool_digests.of_first_edition(vars, request.env)? {
            Some(tools) => keys.first_edition(&self.first_edition, &tools),
            None => Ok(None),
        }
    }
}
