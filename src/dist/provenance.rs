//! What an installed package was made from, beyond what its record says.

use super::compiler::{CLibrary, Compiler};
use crate::fs;
use crate::object_file::Binary;
use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::recipe::is_named_as_patch;
use crate::recipe::relation::RelationKind;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, Step, Tree, Var};
use crate::state::{StatusChecker, StatusSource};
use anyhow::Result;
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

/// Why a package has no [`Provenance`].
pub const UNKNOWN: &str = "its recipe has other sources or patches than the installed build, it \
                           is a WORKING_COPY, or its last build did not finish";

/// The sources and patches of an installed package.
pub struct Provenance<'a> {
    /// The package whose recipe names the sources and patches: itself, or a module's parent.
    pub owner: &'a Package,
    pub sources: Vec<Source>,
    /// In the order in which they are applied.
    pub patches: Vec<PathBuf>,
}

impl<'a> Provenance<'a> {
    /// Reads a package's sources and patches from its recipe. `None` if the recipe no longer
    /// describes the installed build, so that a patch that was never built does not count as a fix.
    pub fn of(tree: &'a Tree, checker: &StatusChecker, name: &str) -> Result<Option<Self>> {
        let Some(package) = tree.packages.get(name) else {
            return Ok(None);
        };
        let owner = package.related(RelationKind::Module);
        let owner = owner
            .and_then(|name| tree.packages.get(name))
            .unwrap_or(package);

        for built in [package, owner] {
            let status = checker.status(tree.find(&built.name)?)?;
            let first_stale = status.first_changed_step();
            let has_other_source = built.vars.has(Var::WORKING_COPY)
                || first_stale.is_some_and(|step| step <= Step::FetchExtract);
            if has_other_source || !status.finished() {
                return Ok(None);
            }
        }

        let sources = tree.sources(owner, &owner.vars)?;
        let mut patches = IndexSet::new();
        for step in [Step::ConfigurePatchPre, Step::ConfigurePatch] {
            if owner.steps.contains(step) {
                patches.extend(tree.patches(owner, &owner.vars, step)?);
            }
        }

        // A recipe of another format brings its patches along, and applies them itself.
        let local_files = sources.iter().filter_map(|source| match &source.location {
            Location::Local(path) if owner.has_source_list() => Some(path),
            _ => None,
        });
        let brought = local_files.chain(&owner.extras.scripts);
        patches.extend(brought.filter(|path| is_named_as_patch(path)).cloned());

        Ok(Some(Self {
            owner,
            sources,
            patches: patches.into_iter().collect(),
        }))
    }
}

/// Each C library that comes with a compiler, and the packages that have code linked with it.
pub fn c_libraries<'h>(
    tree: &Tree,
    prefix: &Prefix,
    headers: impl IntoIterator<Item = &'h RecordHeader>,
) -> Result<BTreeMap<CLibrary, Vec<&'h str>>> {
    let mut by_compiler: HashMap<&str, Option<CLibrary>> = HashMap::new();
    let mut users: BTreeMap<CLibrary, Vec<&str>> = BTreeMap::new();

    for header in headers {
        let name = header.name.as_str();
        if let Some(package) = tree.packages.get(name)
            && has_machine_code(prefix, name)?
        {
            let known = by_compiler.entry(package.vars.get(Var::CC));
            let library = known.or_insert_with(|| Compiler::of(tree, name).foreign_c_library());
            if let Some(library) = library {
                users.entry(library.clone()).or_default().push(name);
            }
        }
    }
    Ok(users)
}

/// The installed packages that provide the C library for these packages' compilers.
pub fn c_library_packages(
    tree: &Tree,
    prefix: &Prefix,
    headers: &[Arc<RecordHeader>],
) -> Result<HashSet<String>> {
    let mut compilers = HashSet::new();
    let mut names = HashSet::new();
    for package in headers.iter().filter_map(|it| tree.packages.get(&it.name)) {
        if compilers.insert(package.vars.get(Var::CC))
            && let Some(library) = Compiler::of(tree, &package.name).c_library_in_prefix()
        {
            let owners = prefix.find_owners(&HashSet::from([library.as_path()]))?;
            names.extend(owners.of(&library).iter().map(|it| it.package.clone()));
        }
    }
    Ok(names)
}

fn has_machine_code(prefix: &Prefix, name: &str) -> Result<bool> {
    Ok(prefix.contents(name)?.iter().any(|file| {
        let name = fs::file_name(&file.entry.path);
        let may_be_code = file.entry.mode & 0o111 != 0 || name.starts_with("lib");
        file.entry.content.is_file() && may_be_code && Binary::read(&file.source).is_some()
    }))
}
