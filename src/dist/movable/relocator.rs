//! Gives each file and link of a distribution the form in which it is shipped.

use super::builder_paths::BuilderPaths;
use super::dlls::DllGatherer;
use super::run_paths::portable_run_path;
use super::shipped_libraries::ShippedLibraries;
use super::warnings::{MoveObstacle, MoveWarnings};
use crate::checks::{AcceptedFindings, CheckName, case_clashes};
use crate::dist::target_files::{ItemsByPath, TargetFile};
use crate::error::PathContext;
use crate::fs::{self, LazyContent};
use crate::object_file::{
    Binary, LayoutChange, Machine, library_name, set_run_path, shorten_dynamic_paths,
};
use crate::prefix::Prefix;
use crate::prefix::record::Content;
use crate::recipe::Tree;
use crate::relocate::run_path::SET_ID_BITS;
use crate::relocate::{self, Description};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The directories of manuals. A path in a manual does no harm, since no program follows it.
const MANUAL_DIRS: [&str; 4] = ["man", "share/doc", "share/info", "share/man"];

/// Makes one distribution independent of the place where it was built.
pub struct Relocator<'a> {
    tree: &'a Tree,
    builder: BuilderPaths,
    libraries: ShippedLibraries,
    warnings: MoveWarnings,
}

impl<'a> Relocator<'a> {
    /// Makes the links among `items` relative, and adds the DLLs that its programs need.
    pub fn new(tree: &'a Tree, prefix: &Prefix, items: &mut ItemsByPath) -> Result<Self> {
        let packages: BTreeSet<&String> = items.values().map(|item| &item.package).collect();
        let mut prefixes = BTreeSet::new();
        for package in packages {
            if let Some(header) = prefix.header(package)? {
                prefixes.insert(header.prefix.clone());
            }
        }

        let builder = BuilderPaths::new(&tree.settings, prefixes);
        let mut warnings = MoveWarnings::default();
        for (path, item) in items.iter_mut() {
            if let Content::Link { target } = &mut item.entry.content {
                *target = link_target(path, target, &builder, &mut warnings);
            }
        }

        let libraries = ShippedLibraries::new(items);
        DllGatherer::new(tree, &libraries).add_to(items, &mut warnings)?;
        if Machine::of_triplet(&tree.settings.target).is_windows() {
            for entry in case_clashes(items.values().map(|item| &item.entry)) {
                warnings.add(&entry.path, MoveObstacle::CaseClash);
            }
        }
        Ok(Self {
            tree,
            builder,
            libraries,
            warnings,
        })
    }

    /// What is shipped in place of the bytes at `source`. `None` if they are shipped as they are.
    pub fn changed_content(
        &mut self,
        item: &TargetFile,
        source: &Path,
    ) -> Result<Option<LazyContent>> {
        let path = &item.entry.path;
        let binary = Binary::read(source);
        let is_manual = MANUAL_DIRS.iter().any(|dir| path.starts_with(dir));
        if binary.is_none() && is_manual {
            return Ok(None);
        }

        let original = LazyContent::of_file(source)?;
        let changed = match &binary {
            Some(binary) if binary.is_for_windows() => None,
            Some(binary) => self.relink(item, binary, &original),
            None => {
                let text = relocate::read_small_text(source)?;
                text.and_then(|text| self.package_description(path, &text))
            }
        };

        let shipped = changed.as_ref().unwrap_or(&original);
        if self.builder.are_named_in(shipped).at("search", source)? {
            self.warnings.add(path, MoveObstacle::NamesPrefix);
        }
        Ok(changed)
    }

    /// Names what cannot be moved. Call it once all files are shipped.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.messages()
    }

    fn relink(
        &mut self,
        item: &TargetFile,
        binary: &Binary,
        original: &LazyContent,
    ) -> Option<LazyContent> {
        let path = &item.entry.path;
        for import in &binary.imports {
            let is_shipped = self.is_shipped(import, binary);
            if !is_shipped && !library_name::is_runtime(import) && !self.is_accepted(item, import) {
                self.warnings
                    .add(path, MoveObstacle::NeedsLibrary(import.clone()));
            }
        }

        let run_path = portable_run_path(path, binary, &self.builder, &self.libraries);
        let is_set_id = binary.interpreter.is_some() && item.entry.mode & SET_ID_BITS != 0;
        if is_set_id && run_path.iter().any(|entry| entry.starts_with('$')) {
            if binary.imports.iter().any(|it| self.is_shipped(it, binary)) {
                self.warnings.add(path, MoveObstacle::SetId);
            }
            return None;
        }

        let with_bare_names = shorten_dynamic_paths(original, |text| {
            let is_import = binary.imports.iter().any(|import| import == text);
            let in_prefix = self.builder.in_distribution(Path::new(text));
            in_prefix.filter(|_| is_import).map(|it| fs::file_name(&it))
        });
        if run_path == binary.run_path || binary.is_static_pie {
            return with_bare_names;
        }

        let content = with_bare_names.as_ref().unwrap_or(original);
        let changed = set_run_path(content, &run_path.join(":"), LayoutChange::NewSegment);
        if changed.is_none() {
            self.warnings.add(path, MoveObstacle::NoRoom);
        }
        changed
    }

    fn is_shipped(&self, import: &str, importer: &Binary) -> bool {
        !self.libraries.find(import, importer).is_empty()
    }

    /// Whether the recipe says that the library is meant to come from the system.
    fn is_accepted(&self, item: &TargetFile, import: &str) -> bool {
        let Some(package) = self.tree.packages.get(&item.package) else {
            return false;
        };
        let Ok(accepted) = AcceptedFindings::of(&package.vars) else {
            return false;
        };
        accepted.has_import(CheckName::SystemLibrary, &item.entry.path, import)
    }

    /// The relocated text of a file for pkg-config or CMake. `None` for any other file.
    fn package_description(&self, path: &Path, text: &[u8]) -> Option<LazyContent> {
        let kind = Description::of(path, text)?;
        let new_text = kind.rewrite(path, text, |line, root| match root {
            Some(root) => self.builder.with_root(line, root),
            None => line.into(),
        });
        Some(new_text.into())
    }
}

fn link_target(
    link: &Path,
    target: &Path,
    builder: &BuilderPaths,
    warnings: &mut MoveWarnings,
) -> PathBuf {
    if let Some(inside) = builder.in_distribution(target) {
        return fs::way_between(fs::directory_of(link), &inside);
    }

    let climbs_out = fs::link_destination(link, target).starts_with("..");
    if climbs_out || builder.contains(target) {
        warnings.add(link, MoveObstacle::LinksOutside);
    }
    target.into()
}
