//! What a tree's recipes settle about caching: which packages can be cached, and whose builds each
//! one borrows.

use super::build_dirs::{BuildDirUses, are_of_one_family};
use super::key::group_dependencies;
use super::obstacle::{self, CacheObstacle};
use crate::fingerprint::tools::{TOOL_VARIABLES, program_words};
use crate::fs;
use crate::isolate::{can_be_isolated, works_in_whole_work_dir};
use crate::prefix::change_time;
use crate::prefix::record::Record;
use crate::recipe::{PackageId, Tree};
use anyhow::Result;
use indexmap::IndexSet;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// The file names that a compiler runs or links although no variable names them.
const COMPILER_PARTS: [&str; 5] = ["as", "ld", "libc.a", "libc.so", "libc.so.6"];

/// The facts that need a pass over all recipes.
pub struct RecipeIndex {
    build_dirs: BuildDirUses,
    /// The file names of all the tools that recipes name.
    tool_names: OnceLock<HashSet<String>>,
}

impl RecipeIndex {
    pub fn of(tree: &Tree) -> Self {
        Self {
            build_dirs: BuildDirUses::of(tree),
            tool_names: OnceLock::new(),
        }
    }
}

pub struct CacheRules<'a> {
    tree: &'a Tree,
    index: &'a RecipeIndex,
    /// Whether the run isolates the packages that allow it.
    isolates: bool,
}

impl<'a> CacheRules<'a> {
    pub fn new(tree: &'a Tree, index: &'a RecipeIndex, isolates: bool) -> Self {
        Self {
            tree,
            index,
            isolates,
        }
    }

    /// Whether the package's build is isolated. Isolated and plain builds have separate entries,
    /// since they see different files.
    pub fn is_isolated(&self, id: PackageId) -> bool {
        self.isolates && can_be_isolated(&self.tree[id])
    }

    /// Why the package cannot be cached. `None` if it can.
    pub fn obstacle(&self, id: PackageId) -> Option<CacheObstacle> {
        let package = &self.tree[id];
        let in_recipe = if self.is_isolated(id) {
            obstacle::in_isolated_recipe(self.tree, package)
        } else {
            obstacle::in_recipe(self.tree, package)
        };
        in_recipe.or_else(|| self.visitor(id))
    }

    /// Whether any command of the package can write into the prefix unseen.
    pub fn may_leave_strays(&self, id: PackageId) -> bool {
        let mut hooks = self.tree[id].hooks.found.keys().copied();
        !self.is_isolated(id) || hooks.any(obstacle::runs_outside_view)
    }

    /// What the package has put into the work directory since `began`, beside its base directory.
    pub fn write_to_work_dir(&self, id: PackageId, began: i64) -> Result<Option<PathBuf>> {
        if !self.is_isolated(id) || !works_in_whole_work_dir(&self.tree[id]) {
            return Ok(None);
        }

        let store = &self.tree.settings.store;
        let is_base_dir = |path: &Path| self.index.build_dirs.is_base_dir(&path.to_string_lossy());
        let mut paths = fs::list(store.work_dir())?;
        paths.retain(|path| !store.is_own_work_file(path) && !is_base_dir(path));

        let is_new = |path: &PathBuf| change_time(path).is_some_and(|time| time >= began);
        Ok(paths.into_iter().find(is_new))
    }

    /// The packages that are finished before this package, and whose builds it works in or reads.
    /// Each comes after its dependencies.
    pub fn lenders(&self, id: PackageId) -> Vec<PackageId> {
        let used = self.builds_found_by(id);
        if used.is_empty() {
            return Vec::new();
        }

        let mut roots = group_dependencies(self.tree, &self.tree[id]);
        roots.push(id);
        let mut earlier = self.tree.with_dependencies(roots);
        earlier.retain(|other| used.contains(other));
        earlier
    }

    /// The packages whose base directories this package works in or names, whenever they are built.
    pub fn builds_found_by(&self, id: PackageId) -> IndexSet<PackageId> {
        self.index.build_dirs.used_by(self.tree, id)
    }

    /// Whether installing these files may give a package another toolchain.
    pub fn supplies_tools(&self, id: PackageId, record: &Record) -> bool {
        let package = &self.tree[id];
        let names = self.index.tool_names.get_or_init(|| tool_names(self.tree));
        let mut paths = record.entries.iter().map(|entry| &entry.path);

        package.compat.is_toolchain_stage(&package.name)
            || paths.any(|path| names.contains(&fs::file_name(path)))
    }

    /// The obstacle if another package may need this package's build, and would not have it
    /// rebuilt.
    fn visitor(&self, id: PackageId) -> Option<CacheObstacle> {
        let visitors = self.index.build_dirs.visitors(self.tree, id);
        let stranger = visitors
            .into_iter()
            .find(|&other| !self.can_do_without(other, id))?;

        Some(CacheObstacle::BuildDirUsedBy {
            package: self.tree[stranger].name.clone(),
        })
    }

    /// Whether `visitor` gets the same result if `host` is restored from the cache, and so has no
    /// build directory.
    fn can_do_without(&self, visitor: PackageId, host: PackageId) -> bool {
        if are_of_one_family(&self.tree[visitor], &self.tree[host]) {
            return true;
        }
        if !self.is_isolated(host) {
            return false;
        }

        let finds_build = self.builds_found_by(visitor).contains(&host);
        let comes_first = || {
            self.tree[visitor].phase < self.tree[host].phase
                || self.tree.with_dependencies([host]).contains(&visitor)
        };
        self.tree[visitor].disabled
            || !finds_build
            || self.lenders(visitor).contains(&host)
            || comes_first()
    }
}

fn tool_names(tree: &Tree) -> HashSet<String> {
    let mut names = HashSet::from(COMPILER_PARTS.map(String::from));
    for package in tree.packages.values() {
        for tool in TOOL_VARIABLES {
            let programs = program_words(package.vars.get(tool));
            names.extend(programs.map(|word| fs::file_name(Path::new(word))));
        }
    }
    names
}
