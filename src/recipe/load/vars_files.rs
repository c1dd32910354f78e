//! Finds and reads the packages' vars files.

use super::files::{Role, ShellFile};
use super::load_script;
use crate::recipe::hooks::HookCode;
use crate::recipe::request::LoadRequest;
use crate::shell::script::Outline;
use crate::{fs, text};
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// What each set of vars files says.
pub type Codes = IndexMap<Vec<PathBuf>, HookCode>;

/// Variables that a shell keeps for itself.
pub fn is_shells_own(name: &str) -> bool {
    name.starts_with("__cm_")
        || name.starts_with("BASH")
        || matches!(name, "_" | "PWD" | "OLDPWD" | "SHLVL" | "PIPESTATUS")
}

/// Knows which files exist from one listing per folder.
pub struct Finder<'a> {
    root: &'a Path,
    folders: HashMap<String, IndexSet<String>>,
}

impl<'a> Finder<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self {
            root,
            folders: HashMap::default(),
        }
    }

    fn names_in(&mut self, folder: &str) -> Result<&IndexSet<String>> {
        if !self.folders.contains_key(folder) {
            self.folders.insert(
                folder.into(),
                fs::names(&self.root.join(folder))?.into_iter().collect(),
            );
        }
        Ok(&self.folders[folder])
    }

    /// The vars files that a package has by its name.
    pub fn by_name(&mut self, package: &str, group: &str) -> Result<Vec<PathBuf>> {
        let mut found = Vec::new();
        for (folder, suffix) in [
            ("vars", "vars"),
            (&["vars.", group].concat(), "vars"),
            (group, group),
        ] {
            let (root, names) = (
                self.root,
                Some(self.names_in(folder)?).filter(|names| !names.is_empty()),
            );
            let file = names.and_then(|names| names.get(&[package, ".", suffix].concat()));
            found.extend(file.map(|file| root.join(folder).join(file)));
        }
        Ok(found)
    }
}

/// Adds the functions of a file that recipes sourced by themselves.
pub fn add_sourced(outline: &mut Outline, root: &Path, file: &str) {
    let more = Outline::of(&text::read(&root.join(file)).unwrap_or_default());
    outline.functions.extend(more.functions);
    outline.top_level.push_str(&more.top_level);
}

/// What one set of vars files says, as far as its text tells.
pub fn outline(paths: &[PathBuf], request: &LoadRequest) -> HookCode {
    let mut code = HookCode {
        is_group_recipe: true,
        ..HookCode::default()
    };
    for path in paths {
        match ShellFile::read(&request.root, path, Role::Vars) {
            Ok(file) => {
                let outline = Outline::of(&file.text);
                code.outline.functions.extend(outline.functions);
                code.outline.top_level.push_str(&outline.top_level);
                code.outline.runs_commands |= outline.runs_commands;
                code.setup
                    .push_str(&load_script::source_line(request, &file));
                code.files.push(file.shown().into());
            }
            Err(error) => code.fault = Some(format!("{error:#}")),
        }
    }
    code
}

/// Each file of `vars/` by itself, which is how nearly all are used.
pub fn outline_likely(finder: &mut Finder, request: &LoadRequest) -> Result<Codes> {
    let folder = request.root.join("vars");
    let paths = finder
        .names_in("vars")?
        .iter()
        .filter(|name| name.ends_with(".vars"))
        .map(|name| folder.join(name));
    Ok(paths
        .map(|path| (vec![path.clone()], outline(&[path], request)))
        .collect())
}
