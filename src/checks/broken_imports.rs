//! Finds the installed files that would lose a library if some packages were removed, or have
//! lost one in an upgrade.

use super::installed_imports::installed_binaries;
use super::library_origin::{can_serve, is_named};
use crate::object_file::{Binary, library_name};
use crate::prefix::{InstalledLibrary, Prefix};
use crate::{fs, text};
use anyhow::Result;
use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::path::PathBuf;

/// A library that is being removed, and one remaining package's files that import it.
pub struct BrokenImport {
    package: String,
    library: String,
    provider: String,
    files: Vec<PathBuf>,
}

impl fmt::Display for BrokenImport {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            package,
            library,
            provider,
            files,
        } = self;
        let files = text::some_of(files.iter().map(|file| file.display()));
        write!(
            out,
            "{package}: {files}: still linked to {library}, which goes with {provider}; \
             keep {provider} and add it to DEPENDS, or rebuild {package} without it"
        )
    }
}

/// What removing the packages `removed` would break.
pub fn broken_imports(prefix: &Prefix, removed: &HashSet<&str>) -> Result<Vec<BrokenImport>> {
    let mut broken = Vec::new();
    if !have_libraries(prefix, removed)? {
        return Ok(broken);
    }

    for package in prefix.installed_names()? {
        if removed.contains(package.as_str()) {
            continue;
        }

        let mut files_by_loss: BTreeMap<(String, String), Vec<PathBuf>> = BTreeMap::new();
        for (file, binary) in installed_binaries(prefix, &package)? {
            for library in &binary.imports {
                if let Some(provider) = lost_provider(prefix, removed, library, &binary)? {
                    let files = files_by_loss.entry((library.clone(), provider));
                    files.or_default().push(file.clone());
                }
            }
        }

        for ((library, provider), files) in files_by_loss {
            broken.push(BrokenImport {
                package: package.clone(),
                library,
                provider,
                files,
            });
        }
    }
    Ok(broken)
}

/// A warning for each package that still imports a library which this run's upgrades have removed.
pub fn broken_by_upgrades(prefix: &Prefix) -> Result<Vec<String>> {
    let dropped = prefix.dropped_libraries();
    if dropped.is_empty() {
        return Ok(Vec::new());
    }

    let mut warnings = Vec::new();
    for package in prefix.installed_names()? {
        let mut files_by_loss: BTreeMap<(String, &String), Vec<PathBuf>> = BTreeMap::new();
        for (file, binary) in installed_binaries(prefix, &package)? {
            for library in &binary.imports {
                if let Some(provider) = dropped.get(&library_name::file_name(library))
                    && copies_for(prefix, library, &binary)?.is_empty()
                {
                    let files = files_by_loss.entry((library.clone(), provider));
                    files.or_default().push(file.clone());
                }
            }
        }

        for ((library, provider), files) in files_by_loss {
            let files = text::some_of(files.iter().map(|file| file.display()));
            warnings.push(format!(
                "{package}: {files}: linked to {library}, which {provider} no longer installs; \
                 rebuild {package} with `-r {package}`"
            ));
        }
    }
    Ok(warnings)
}

/// The installed libraries that `importer` could load for an import.
fn copies_for(prefix: &Prefix, library: &str, importer: &Binary) -> Result<Vec<InstalledLibrary>> {
    let Some(stem) = library_name::stem(library) else {
        return Ok(Vec::new());
    };
    let mut copies = prefix.libraries_with_stem(&stem)?;
    copies.retain(|copy| is_named(copy, library) && can_serve(prefix, copy, importer));
    Ok(copies)
}

fn have_libraries(prefix: &Prefix, packages: &HashSet<&str>) -> Result<bool> {
    for package in packages {
        let Some(record) = prefix.record(package)? else {
            continue;
        };
        let mut names = record
            .entries
            .iter()
            .map(|entry| fs::file_name(&entry.path));
        if names.any(|name| library_name::stem(&name).is_some()) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The removed package that provides the library. `None` if a remaining package provides it too.
fn lost_provider(
    prefix: &Prefix,
    removed: &HashSet<&str>,
    library: &str,
    importer: &Binary,
) -> Result<Option<String>> {
    let mut copies = copies_for(prefix, library, importer)?;
    let all_go = copies.iter().all(|copy| removed.contains(&*copy.package));
    if !all_go {
        return Ok(None);
    }
    Ok(copies.pop().map(|copy| copy.package))
}
