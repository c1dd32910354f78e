//! Finds the vars files of each package, which hold its hooks.

use crate::fs;
use crate::recipe::names::package_layer;
use crate::recipe::package::{Package, Packages};
use crate::recipe::relation::RelationKind;
use crate::recipe::tree::Tree;
use crate::recipe::vars::Var;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

const MAIN_FOLDER: &str = "vars";

/// The vars files of one package, in the order in which they are sourced. Most have none or one.
pub type VarsFileSet = Vec<PathBuf>;

/// Finds vars files, with one listing of each directory.
pub struct VarsFileFinder<'a> {
    root: &'a Path,
    listings: HashMap<String, BTreeSet<String>>,
}

impl<'a> VarsFileFinder<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self {
            root,
            listings: HashMap::new(),
        }
    }

    /// Each file of `vars/` as a set by itself, which is how nearly all are used.
    pub fn likely_sets(&mut self) -> Result<Vec<VarsFileSet>> {
        let folder = self.root.join(MAIN_FOLDER);
        let names = self.listing(MAIN_FOLDER)?.iter();
        let vars_files = names.filter(|name| name.ends_with(".vars"));
        Ok(vars_files.map(|name| vec![folder.join(name)]).collect())
    }

    /// One set for each package, in their order.
    pub fn files_of_each(&mut self, tree: &Tree, packages: &Packages) -> Result<Vec<VarsFileSet>> {
        packages
            .values()
            .map(|package| self.files_of(tree, package))
            .collect()
    }

    fn files_of(&mut self, tree: &Tree, package: &Package) -> Result<VarsFileSet> {
        let mut files = Vec::new();

        if let Some(file) = file_named_by_variable(tree, package) {
            let path = tree.root.join(file);
            if !tree.compat.tolerates_missing_vars_file() || path.exists() {
                files.push(path);
            }
            return Ok(files);
        }

        if let Some(parent) = package.parent()
            && matches!(parent.kind, RelationKind::Flavour | RelationKind::Module)
        {
            files.extend(self.files_named_after(&parent.name, &package.group)?);
        }
        files.extend(self.files_named_after(&package.name, &package.group)?);
        Ok(files)
    }

    fn files_named_after(&mut self, package: &str, group: &str) -> Result<VarsFileSet> {
        let group_folder = format!("vars.{group}");
        let places = [
            (MAIN_FOLDER, "vars"),
            (&group_folder, "vars"),
            (group, group),
        ];

        let mut files = Vec::new();
        for (folder, extension) in places {
            let name = format!("{package}.{extension}");
            if self.listing(folder)?.contains(&name) {
                files.push(self.root.join(folder).join(name));
            }
        }
        Ok(files)
    }

    fn listing(&mut self, folder: &str) -> Result<&BTreeSet<String>> {
        if !self.listings.contains_key(folder) {
            let names = fs::names(&self.root.join(folder))?.into_iter().collect();
            self.listings.insert(folder.into(), names);
        }
        Ok(&self.listings[folder])
    }
}

/// The package's own `VARS_FILE`, or else its parent's.
fn file_named_by_variable<'a>(tree: &'a Tree, package: &Package) -> Option<&'a str> {
    let named_by = |package: &str| {
        let file = tree.scope.in_layer(&package_layer(package), Var::VARS_FILE);
        file.filter(|file| !file.is_empty())
    };
    named_by(&package.name).or_else(|| named_by(&package.parent()?.name))
}
