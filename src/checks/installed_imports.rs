//! Finds the libraries that installed ELF and PE files import, and that no declared dependency
//! provides.

use super::accepted::{AcceptedFindings, CheckName};
use super::library_origin::{LibraryFinder, LibraryOrigin};
use crate::object_file::{Binary, library_name};
use crate::prefix::Prefix;
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::{fs, store};
use anyhow::Result;
use serde::Serialize;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// A library that an installed file imports, and that none of its package's dependencies has.
#[derive(Debug, Serialize)]
pub struct Undeclared {
    pub package: String,
    #[serde(with = "store::path")]
    pub file: PathBuf,
    pub library: String,
    /// The installed packages that provide the library. Empty if it came from the build machine.
    pub provided_by: Vec<String>,
}

/// The undeclared imports of a package's installed files, except those that its recipe accepts.
pub fn undeclared_libraries(
    tree: &Tree,
    prefix: &Prefix,
    id: PackageId,
) -> Result<Vec<Undeclared>> {
    let package = &tree[id];
    let accepted = AcceptedFindings::of(&package.vars).map_err(|cause| package.error(cause))?;
    let own_prefix = fs::resolve(Path::new(package.vars.get(Var::PREFIX)));
    let mut finder = LibraryFinder::new(tree, prefix, id);

    let binaries = installed_binaries(prefix, &package.name)?;
    let own_names: HashSet<String> = binaries
        .iter()
        .map(|(file, _)| library_name::file_name(&fs::file_name(file)))
        .collect();

    let mut found = Vec::new();
    for (file, binary) in &binaries {
        let installed = prefix.root.join(file);
        let as_staged = installed.strip_prefix(&own_prefix).unwrap_or(file);

        for library in &binary.imports {
            let is_own = own_names.contains(&library_name::file_name(library));
            if is_own || library_name::is_runtime(library) {
                continue;
            }

            let (check, provided_by) = match finder.origin(library, binary)? {
                LibraryOrigin::Declared => continue,
                LibraryOrigin::System if has_import_library(tree, package, library)? => continue,
                LibraryOrigin::Undeclared(providers) => (CheckName::UndeclaredLibrary, providers),
                _ => (CheckName::SystemLibrary, Vec::new()),
            };
            if !accepted.has_import(check, as_staged, library) {
                found.push(Undeclared {
                    package: package.name.clone(),
                    file: file.clone(),
                    library: library.clone(),
                    provided_by,
                });
            }
        }
    }
    Ok(found)
}

/// A package's installed ELF and PE files, each with its path from the record.
pub(super) fn installed_binaries(prefix: &Prefix, package: &str) -> Result<Vec<(PathBuf, Binary)>> {
    let Some(record) = prefix.record(package)? else {
        return Ok(Vec::new());
    };

    let mut binaries = Vec::new();
    for entry in record.entries {
        if entry.content.is_file()
            && let Some(binary) = Binary::read(&prefix.root.join(&entry.path))
        {
            binaries.push((entry.path, binary));
        }
    }
    Ok(binaries)
}

/// Whether the cross compiler has an import library for this DLL, which is then part of the target
/// system.
fn has_import_library(tree: &Tree, package: &Package, library: &str) -> Result<bool> {
    let name = library_name::file_name(library);
    let Some(stem) = name.strip_suffix(".dll") else {
        return Ok(false);
    };

    let mut words = package.vars.words(Var::CC);
    let compiler = words.next().unwrap_or_default();
    let answer = Command::new(compiler, &tree.base_env(), &tree.root)
        .args(words)
        .arg(format!("-print-file-name=lib{stem}.a"))
        .read(&LogFile::discard()?);
    Ok(answer.is_ok_and(|path| path.starts_with(b"/")))
}
