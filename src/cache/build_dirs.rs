//! Finds the packages that work in another package's base directory, or read it.
//!
//! The package whose directory is used is the lender. A restored package leaves no build there. So
//! a package that borrows a build has the lender in its key, and has the lender really built first.

use crate::fs;
use crate::recipe::names::package_layer;
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, PackageId, Tree, Var};
use indexmap::IndexSet;
use std::collections::HashMap;

/// The texts with which a base directory's name starts in shell code.
const SPELLING_STARTS: [&str; 3] = ["/", "WORKDIR/", "PKG_"];

type PackagesByText = HashMap<String, Vec<PackageId>>;

/// Which packages use which base directories. It is made in one pass over the tree.
pub struct BuildDirUses {
    by_base_dir: PackagesByText,
    /// For each package, the packages whose base directory it names. Packages that share its own
    /// directory are left out.
    named: Vec<IndexSet<PackageId>>,
    /// For each package, the packages that name its base directory.
    named_by: Vec<Vec<PackageId>>,
}

impl BuildDirUses {
    pub fn of(tree: &Tree) -> Self {
        let mut by_base_dir = PackagesByText::new();
        let mut by_spelling = PackagesByText::new();
        for id in tree.ids() {
            let base_dir = tree[id].vars.get(Var::BASE_DIR);
            by_base_dir.entry(base_dir.into()).or_default().push(id);
            for spelling in spellings_of_base_dir(&tree[id]) {
                by_spelling.entry(spelling).or_default().push(id);
            }
        }

        let work_dir = tree.settings.work_dir.to_string_lossy();
        let mut named = Vec::new();
        let mut named_by = vec![Vec::new(); tree.packages.len()];
        for id in tree.ids() {
            let package = &tree[id];
            let mut others = named_in_variables(package, &work_dir, &by_base_dir);
            others.extend(named_in_code(&shell_code(tree, package), &by_spelling));
            others.retain(|other| tree[*other].vars.base_dir() != package.vars.base_dir());

            for &other in &others {
                named_by[other].push(id);
            }
            named.push(others);
        }

        Self {
            by_base_dir,
            named,
            named_by,
        }
    }

    /// The other packages whose builds this package finds, whatever the order in which they are
    /// built.
    pub fn used_by(&self, tree: &Tree, id: PackageId) -> IndexSet<PackageId> {
        let mut used = self.named[id].clone();
        if keeps_base_dir(&tree[id]) {
            used.extend(self.sharers(tree, id));
        }
        used.retain(|other| !tree[*other].disabled);
        used
    }

    /// The other packages that share this package's base directory, or name it.
    pub fn visitors(&self, tree: &Tree, id: PackageId) -> Vec<PackageId> {
        let mut visitors = self.named_by[id].clone();
        visitors.extend(self.sharers(tree, id));
        visitors
    }

    pub fn is_base_dir(&self, path: &str) -> bool {
        self.by_base_dir.contains_key(path)
    }

    fn sharers(&self, tree: &Tree, id: PackageId) -> impl Iterator<Item = PackageId> {
        let all = &self.by_base_dir[tree[id].vars.get(Var::BASE_DIR)];
        all.iter().copied().filter(move |other| *other != id)
    }
}

/// Whether they are a module and its owner, or modules of one owner.
pub fn are_of_one_family(one: &Package, other: &Package) -> bool {
    head_of_family(one) == head_of_family(other)
}

fn head_of_family(package: &Package) -> &str {
    let owner = package.related(RelationKind::Module);
    owner.unwrap_or(&package.name)
}

fn keeps_base_dir(package: &Package) -> bool {
    package.related(RelationKind::Module).is_some() || package.vars.flag(Var::NO_CLEAN_BASE_DIR)
}

/// The ways in which shell code names the package's base directory, less braces and quotes.
fn spellings_of_base_dir(package: &Package) -> [String; 4] {
    let name = &package.name;
    [
        format!("/{name}-{}-", package.vars.get(Var::BUILD_TYPE)),
        package_layer(name) + "_BASE_DIR",
        format!("WORKDIR/{name}-"),
        format!("WORKDIR/{}", fs::file_name(package.vars.base_dir())),
    ]
}

fn named_in_variables(
    package: &Package,
    work_dir: &str,
    by_base_dir: &PackagesByText,
) -> IndexSet<PackageId> {
    let mut named = IndexSet::new();
    for (_, value) in package.vars.iter() {
        for (start, _) in value.text.match_indices(work_dir) {
            let path = &value.text[start..];
            let is_end = |c: char| !c.is_alphanumeric() && !"-_.+".contains(c);
            let ends = path.match_indices(is_end).map(|(end, _)| end);

            for end in ends.chain([path.len()]) {
                named.extend(by_base_dir.get(&path[..end]).into_iter().flatten());
                if path[end..].starts_with(char::is_whitespace) {
                    break;
                }
            }
        }
    }
    named
}

fn named_in_code(code: &str, by_spelling: &PackagesByText) -> IndexSet<PackageId> {
    let code = code.replace(['{', '}', '"'], "");

    let mut named = IndexSet::new();
    for opening in SPELLING_STARTS {
        for (start, _) in code.match_indices(opening) {
            let mut end = start + opening.len();
            for c in code[end..].chars() {
                if c.is_whitespace() || c == '/' {
                    break;
                }
                end += c.len_utf8();
                named.extend(by_spelling.get(&code[start..end]).into_iter().flatten());
            }
        }
    }
    named
}

/// The text of every shell function that the package's hooks can call.
fn shell_code(tree: &Tree, package: &Package) -> String {
    let hooks = &package.hooks;
    let mut code = String::new();
    if !hooks.code.is_group_recipe {
        return code;
    }

    for function in hooks.found.values() {
        code += &hooks.text_of(function, &tree.functions);
    }

    let outline = &hooks.code.outline;
    code.extend(outline.functions.values().map(String::as_str));
    if outline.runs_commands {
        code += &outline.top_level;
        code.extend(tree.functions.values().map(String::as_str));
    }
    code
}
