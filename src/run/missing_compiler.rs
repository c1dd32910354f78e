//! Handles packages whose compiler is missing: `*` builds it if the tree can, and otherwise the
//! user is told how.

use super::request::BuildRequest;
use crate::fingerprint::tools::program_words;
use crate::plan::{self, Plan, Selection};
use crate::process::{Env, which};
use crate::recipe::request::{CHECKOUT_SETTING, HAND_OVER_SETTING};
use crate::recipe::vars::is_true;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::report::Invocation;
use crate::state::{StatusChecker, StatusSource};
use crate::{fs, text};
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::path::PathBuf;

const MIDIPIX_BUILD_URL: &str = "https://dev.midipix.org/build/midipix_build";

/// A package's C compiler.
pub struct Compiler<'a> {
    pub name: &'a str,
    /// `None` if it is missing.
    pub path: Option<PathBuf>,
}

impl<'a> Compiler<'a> {
    /// `None` if the recipe names none.
    pub fn of(tree: &Tree, package: &'a Package, base_env: &Env) -> Option<Self> {
        let name = program_words(package.vars.get(Var::CC)).last()?;
        let path = which(name, &tree.package_env(package, base_env));
        Some(Self { name, path })
    }
}

/// The unfinished groups that give the selected packages a compiler which they lack.
#[derive(Default)]
pub struct NeededToolchain {
    pub packages: Vec<PackageId>,
    /// Why they are built.
    pub reason: Option<String>,
}

impl NeededToolchain {
    pub fn of(
        tree: &Tree,
        checker: &StatusChecker,
        request: &BuildRequest,
        selection: &Selection,
    ) -> Result<Self> {
        let mut needed = Self::default();
        if !request.plan.has_star() || request.plan.stays_within_groups() {
            return Ok(needed);
        }

        let mut compilers = IndexSet::new();
        let mut groups = IndexSet::new();
        for (group, compiler) in lacking_groups(tree, request, selection) {
            for name in plan::toolchain_groups(tree, &request.plan, group) {
                let members = plan::members_of(tree, &IndexSet::from([name]));
                if request.wipes_prefix() || has_unfinished(tree, checker, &members)? {
                    needed.packages.extend(members);
                    groups.insert(name);
                    compilers.insert(compiler);
                }
            }
        }

        if !groups.is_empty() {
            needed.reason = Some(format!(
                "the compiler {} is not built yet, so `*` also builds the groups {}",
                text::some_of(compilers),
                Vec::from_iter(groups).join(", ")
            ));
        }
        Ok(needed)
    }

    /// Marks the toolchain as unfinished. Call it before the build. A compiler's first stage has
    /// the same name as its last, so after a failure only this mark shows that the toolchain must
    /// be continued.
    pub fn mark_as_begun(&self, tree: &Tree) -> Result<()> {
        if self.packages.is_empty() {
            return Ok(());
        }
        fs::write(&tree.settings.store.unfinished_toolchain_mark(), "")
    }

    /// Removes the mark if the toolchain is finished. Call it after the build.
    pub fn unmark_if_finished(&self, tree: &Tree, checker: &StatusChecker) -> Result<()> {
        let is_done = |id: &PackageId| tree[*id].disabled || checker.stamps(*id).finished();
        if !self.packages.is_empty() && self.packages.iter().all(is_done) {
            fs::remove(&tree.settings.store.unfinished_toolchain_mark())?;
        }
        Ok(())
    }
}

/// The groups of the selected packages that lack their compiler, each with the compiler's name.
fn lacking_groups<'a>(
    tree: &'a Tree,
    request: &BuildRequest,
    selection: &Selection,
) -> IndexMap<&'a str, &'a str> {
    let settings = &tree.settings;
    let distrusts_prefix =
        request.wipes_prefix() || settings.store.unfinished_toolchain_mark().exists();
    let is_usable = |path: &PathBuf| !(distrusts_prefix && path.starts_with(&settings.prefix));

    let base_env = tree.base_env();
    let mut lacking = IndexMap::new();
    for &id in selection.demands.keys() {
        if let Some(compiler) = Compiler::of(tree, &tree[id], &base_env)
            && !compiler.path.as_ref().is_some_and(is_usable)
        {
            lacking.insert(tree[id].group.as_str(), compiler.name);
        }
    }
    lacking
}

fn has_unfinished(tree: &Tree, checker: &StatusChecker, ids: &IndexSet<PackageId>) -> Result<bool> {
    for &id in ids {
        if !tree[id].disabled && !checker.status(id)?.finished() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The advice on getting a midipix toolchain, if the plan needs it and the tree cannot build it.
pub fn way_to_midipix(tree: &Tree, plan: &Plan, invocation: &Invocation) -> Option<String> {
    let settings = &tree.settings;
    if !settings.is_for_midipix() || !is_true(tree.scope.get(HAND_OVER_SETTING)) {
        return None;
    }

    let base_env = tree.base_env();
    let packages = plan.jobs.iter().map(|job| &tree[job.package]);
    let missing = packages
        .filter(|package| tree.is_foreign_code(package))
        .filter_map(|package| Compiler::of(tree, package, &base_env))
        .find(|compiler| compiler.path.is_none())?;

    let first_steps = if tree.scope.get(CHECKOUT_SETTING).is_empty() {
        format!(
            "git clone {MIDIPIX_BUILD_URL} ~/midipix_build\n    \
             echo '{CHECKOUT_SETTING}=$HOME/midipix_build' >>~/midipix_build.vars"
        )
    } else {
        format!("{} native_toolchain", invocation.build)
    };
    Some(format!(
        "the compiler for {}, {}, is missing. midipix_build has the recipes for it:\n    \
         {first_steps}\n    {}\n  \
         Some of midipix's repositories are not public; its README says where to ask for them.\n  \
         -a host builds for this machine, and needs none of this.",
        settings.arch, missing.name, invocation.again
    ))
}

/// The hint for a package that has failed without its compiler.
pub fn explain_failure(tree: &Tree, package: &Package, base_env: &Env) -> Option<String> {
    let compiler = Compiler::of(tree, package, base_env)?;
    if compiler.path.is_some() {
        return None;
    }

    let mut hint = format!("its compiler {} is missing", compiler.name);
    let group = tree.groups.get(&package.group);
    if tree.compat.has_driver_of_its_own() && group.is_some_and(|it| !it.depends.is_empty()) {
        hint += &format!("; -r '*{}' builds the toolchain first", package.name);
    }
    Some(hint)
}
