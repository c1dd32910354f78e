//! Finds what has shaped a build although its key does not cover it. Such a build is not stored.

use super::outputs::Installation;
use crate::checks::installed_imports::undeclared_libraries;
use crate::isolate::visible_packages;
use crate::process::log_file;
use crate::recipe::PackageId;
use crate::sync::lock;
use anyhow::Result;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;

/// With these options, a compiler writes code that may run only on the build machine's processor.
const NATIVE_OPTIONS: [&str; 2] = ["-march=native", "-mcpu=native"];

/// Asks these questions for one run.
#[derive(Default)]
pub struct Doubts {
    /// For each package that has been looked at, a file that the user has changed in the prefix.
    edited_files: Mutex<HashMap<PackageId, Option<PathBuf>>>,
}

impl Doubts {
    /// Why the package's new files must not be stored. It reads as a clause.
    pub fn about(&self, from: Installation, id: PackageId) -> Result<Option<String>> {
        for dependency in visible_packages(from.tree, id) {
            if let Some(file) = self.edited_file(from, dependency)? {
                let name = &from.tree[dependency].name;
                let file = file.display();
                return Ok(Some(format!("{file} is not as {name} installed it")));
            }
        }

        if let Some(option) = native_option(from, id) {
            return Ok(Some(format!("{option} may bind it to this processor")));
        }
        undeclared_provider(from, id)
    }

    fn edited_file(&self, from: Installation, id: PackageId) -> Result<Option<PathBuf>> {
        if let Some(known) = lock(&self.edited_files).get(&id) {
            return Ok(known.clone());
        }

        let file = from.prefix.edited_files(&from.tree[id].name)?.pop();
        lock(&self.edited_files).insert(id, file.clone());
        Ok(file)
    }
}

/// The option may be in the recipe, or in a command that the build has logged.
fn native_option(from: Installation, id: PackageId) -> Option<&'static str> {
    let package = &from.tree[id];
    let mut values = package.vars.iter();
    if let Some(option) = values.find_map(|(_, value)| native_option_in(&value.text)) {
        return Some(option);
    }

    let log = from.tree.settings.store.package_log(&package.name);
    let mut lines = log_file::lines_from(&log, 0).into_iter().flatten();
    lines.find_map(|line| native_option_in(&line))
}

fn native_option_in(text: &str) -> Option<&'static str> {
    let mut options = NATIVE_OPTIONS.into_iter();
    options.find(|option| text.contains(option))
}

/// The key covers the dependencies and the groups before the package, and no other package.
fn undeclared_provider(from: Installation, id: PackageId) -> Result<Option<String>> {
    let imports = undeclared_libraries(from.tree, from.prefix, id)?;
    let covered = visible_packages(from.tree, id);
    let is_covered = |name: &String| covered.iter().any(|other| from.tree[*other].name == *name);

    for import in imports {
        if let Some(provider) = import.provided_by.first()
            && !import.provided_by.iter().any(is_covered)
        {
            let library = &import.library;
            return Ok(Some(format!(
                "it is linked to {library} of {provider}, which is not in its DEPENDS"
            )));
        }
    }
    Ok(None)
}
