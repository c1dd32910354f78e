//! What all the jobs of one build share.

use super::options::BuildOptions;
use crate::cache::{CacheRules, Installation, RecipeIndex};
use crate::fs;
use crate::isolate::Isolator;
use crate::plan::PlannedJob;
use crate::process::Env;
use crate::recipe::{HookSetUp, Package, PackageId, Tree};
use crate::shell;
use crate::steps::RunContext;
use crate::store::Store;
use crate::toolchain::wrappers::CompilerWrappers;
use anyhow::{Result, anyhow};
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};

/// What the scheduler and every job work with. It does not change while they run.
pub struct JobContext<'a> {
    /// The part that the built-in steps see too.
    pub shared: RunContext<'a>,
    pub options: &'a BuildOptions,
    /// The environment that every package's own starts from.
    pub base_env: &'a Env,
    /// `None` unless compilers run through ccache or distcc.
    pub wrappers: Option<CompilerWrappers>,
    pub isolator: Isolator,
    /// An error is kept as text, since every job that asks gets it.
    hook_shells_dir: OnceLock<Result<HookShellsDir, String>>,
    cache_index: OnceLock<RecipeIndex>,
    /// For each package, held while it is built for another that looks into its directory.
    pub lending: Vec<Mutex<()>>,
}

impl<'a> JobContext<'a> {
    pub fn new(
        shared: RunContext<'a>,
        options: &'a BuildOptions,
        base_env: &'a Env,
    ) -> Result<Self> {
        Ok(Self {
            wrappers: CompilerWrappers::new(shared.tree, options.budget.packages_at_once)?,
            lending: shared.tree.ids().map(|_| Mutex::default()).collect(),
            cache_index: OnceLock::new(),
            shared,
            options,
            base_env,
            hook_shells_dir: OnceLock::new(),
            isolator: Isolator::default(),
        })
    }

    pub fn package(&self, job: &PlannedJob) -> &'a Package {
        &self.shared.tree[job.package]
    }

    pub fn store(&self) -> &'a Store {
        &self.shared.tree.settings.store
    }

    /// They hold without a cache too, since an earlier run may have restored packages.
    pub fn cache_rules(&self) -> CacheRules<'_> {
        let tree = self.shared.tree;
        let index = self.cache_index.get_or_init(|| RecipeIndex::of(tree));
        CacheRules::new(tree, index, self.options.isolate)
    }

    pub fn installation(&self) -> Installation<'a> {
        Installation {
            tree: self.shared.tree,
            prefix: self.shared.prefix,
            fingerprinter: &self.shared.checker.fingerprinter,
        }
    }

    pub fn warn(&self, package: &Package, text: String) {
        self.shared.reporter.warn(Some(&package.name), text);
    }

    /// The directory is made when the first hook shell starts.
    pub fn hook_shells_dir(&self) -> Result<&HookShellsDir> {
        let created = self.hook_shells_dir.get_or_init(|| {
            HookShellsDir::create(self.shared.tree).map_err(|error| format!("{error:#}"))
        });
        created.as_ref().map_err(|cause| anyhow!("{cause}"))
    }
}

/// The scripts that load the tree. A package's files all have an extension, so none has these names.
const DEFAULTS_SCRIPT: &str = "defaults";
const RECIPES_SCRIPT: &str = "recipes";

/// The private directory that holds the hook shells' scripts and sockets during one build.
pub struct HookShellsDir {
    path: PathBuf,
    set_up: HookSetUp,
}

impl HookShellsDir {
    fn create(tree: &Tree) -> Result<Self> {
        let path = tree.settings.store.hook_shells_dir();
        fs::mkdirs(&path)?;
        fs::chmod(&path, 0o700)?;
        fs::write(&path.join(DEFAULTS_SCRIPT), &tree.defaults_script)?;
        fs::write(&path.join(RECIPES_SCRIPT), tree.recipes_script())?;
        Ok(Self {
            path,
            set_up: HookSetUp::of(tree),
        })
    }

    /// Shell code that loads as much of the tree as the package's hooks can use.
    pub fn loading_code(&self, tree: &Tree, package: &Package) -> String {
        let source = |name: &str| {
            let script = shell::quote_path(&self.path.join(name));
            format!("\\. {script} >/dev/null\n")
        };
        let named_variables = self.set_up.named_variables(tree, package);
        source(DEFAULTS_SCRIPT) + &named_variables.unwrap_or_else(|| source(RECIPES_SCRIPT))
    }

    pub fn package_script(&self, package: &Package) -> PathBuf {
        self.path.join(format!("{}.sh", package.name))
    }

    /// A file into which the package's shell lists its variables. `moment` tells several apart.
    pub fn variable_listing(&self, package: &Package, moment: &str) -> PathBuf {
        self.path
            .join(format!("{}.{moment}.variables", package.name))
    }

    /// Named by number, since a socket's name must be short.
    pub fn socket(&self, package: PackageId) -> PathBuf {
        self.path.join(format!("{package}.socket"))
    }
}
