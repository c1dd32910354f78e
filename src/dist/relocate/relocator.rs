//! Gives each file and link of a distribution the form in which it is shipped.

use super::builder_paths::{BuilderPaths, directory_of, way_between};
use super::dlls::DllGatherer;
use super::run_paths::portable_run_path;
use super::shipped_libraries::ShippedLibraries;
use super::warnings::{MoveObstacle, MoveWarnings};
use crate::checks::{AcceptedFindings, CheckName};
use crate::dist::target_files::{ItemsByPath, TargetFile};
use crate::error::PathContext;
use crate::fs;
use crate::object_file::{Binary, library_name, with_run_path};
use crate::prefix::Prefix;
use crate::prefix::record::Content;
use crate::recipe::Tree;
use crate::toolchain::cmake_file;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A larger file that is no binary is shipped as it is, without being read into memory.
const MAX_SEARCHED_BYTES: u64 = 64 << 20;

/// What is here is only read by people.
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

        let mut relocator = Self {
            tree,
            builder: BuilderPaths::new(&tree.settings, prefixes),
            libraries: ShippedLibraries::new(items),
            warnings: MoveWarnings::default(),
        };
        for (path, item) in items.iter_mut() {
            if let Content::Link { target } = &mut item.entry.content {
                *target = relocator.link_target(path, target);
            }
        }
        DllGatherer::new(tree, &relocator.libraries).add_to(items, &mut relocator.warnings)?;
        Ok(relocator)
    }

    /// What is shipped in place of the bytes at `source`. `None` if they are shipped as they are.
    pub fn changed_content(&mut self, item: &TargetFile, source: &Path) -> Result<Option<Vec<u8>>> {
        let path = &item.entry.path;
        let binary = Binary::read(source);
        let is_huge = source.metadata().at("read", source)?.len() > MAX_SEARCHED_BYTES;
        let is_manual = MANUAL_DIRS.iter().any(|dir| path.starts_with(dir));
        if binary.is_none() && (is_huge || is_manual) {
            return Ok(None);
        }

        let original = fs::read(source)?;
        let changed = match &binary {
            Some(binary) if binary.is_for_windows() => None,
            Some(binary) => self.relink(item, binary, &original),
            None => self.package_description(path, &original),
        };

        if self
            .builder
            .are_named_in(changed.as_ref().unwrap_or(&original))
        {
            self.warnings.add(path, MoveObstacle::NamesPrefix);
        }
        Ok(changed)
    }

    /// Names what cannot be moved. Call it once all files are shipped.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.messages()
    }

    fn link_target(&mut self, path: &Path, target: &Path) -> PathBuf {
        let own_dir = directory_of(path);
        if let Some(inside) = self.builder.in_distribution(target) {
            let way = way_between(own_dir, &inside);
            let is_own_dir = way.as_os_str().is_empty();
            return if is_own_dir { ".".into() } else { way };
        }

        let climbs_out = fs::normalize(&own_dir.join(target)).starts_with("..");
        if climbs_out || self.builder.contains(target) {
            self.warnings.add(path, MoveObstacle::LinksOutside);
        }
        target.into()
    }

    fn relink(&mut self, item: &TargetFile, binary: &Binary, original: &[u8]) -> Option<Vec<u8>> {
        let path = &item.entry.path;
        for import in &binary.imports {
            let is_shipped = !self.libraries.find(import, binary).is_empty();
            if !is_shipped && !library_name::is_runtime(import) && !self.is_accepted(item, import) {
                self.warnings
                    .add(path, MoveObstacle::NeedsLibrary(import.clone()));
            }
        }

        let run_path = portable_run_path(path, binary, &self.builder, &self.libraries);
        let is_in_prefix = |import: &str| self.builder.in_distribution(Path::new(import)).is_some();
        let has_whole_path = binary.imports.iter().any(|import| is_in_prefix(import));
        if run_path == binary.run_path && !has_whole_path {
            return None;
        }

        let changed = with_run_path(original, &run_path.join(":"), is_in_prefix);
        if changed.is_none() {
            self.warnings.add(path, MoveObstacle::Damaged);
        }
        changed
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

    /// pkg-config and CMake each have a variable for the directory in which they found a file.
    fn package_description(&self, path: &Path, original: &[u8]) -> Option<Vec<u8>> {
        let own_dir = if path.extension()? == "pc" {
            "${pcfiledir}"
        } else if cmake_file::is_package_file(path) {
            "${CMAKE_CURRENT_LIST_DIR}"
        } else {
            return None;
        };
        let way_up = way_between(directory_of(path), Path::new(""));
        let root = format!("{own_dir}/{}", way_up.display());

        let mut text = str::from_utf8(original).ok()?.to_owned();
        for prefix in self.builder.shipped_prefixes() {
            text = text.replace(prefix.to_str()?, &root);
        }
        Some(text.into_bytes())
    }
}
