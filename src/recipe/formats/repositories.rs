//! Finds a tree's repositories: the directories that hold one recipe for each package.

use super::format::RecipeFormat;
use crate::fs;
use crate::recipe::groups::GROUP_FOLDERS;
use std::path::{Path, PathBuf};

/// The directories whose subdirectories are repositories.
const REPOSITORY_PARENTS: [&str; 2] = ["packages", "package"];
/// The directory in which Carbs keeps each set of alternatives as a repository.
const ALTERNATIVES: &str = "alternatives";

/// A repository's precedence. If two repositories have the same package, the earlier rank provides
/// the default.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum RepositoryRank {
    Core,
    Extra,
    Other,
    Testing,
    Alternative,
}

/// The directories that may hold recipes, in order of precedence.
pub fn find(root: &Path, formats: &[&dyn RecipeFormat]) -> Vec<PathBuf> {
    let reserved: Vec<&str> = formats
        .iter()
        .filter_map(|format| format.reserved_folder())
        .collect();

    let mut repositories = Vec::new();
    for parent in REPOSITORY_PARENTS {
        repositories.extend(visible_entries(&root.join(parent)));
    }
    for folder in &reserved {
        repositories.push(root.join(folder));
    }

    let known_folders = [&GROUP_FOLDERS[..], &REPOSITORY_PARENTS, &reserved].concat();
    let has_known_layout = known_folders.iter().any(|name| root.join(name).is_dir());
    if !has_known_layout {
        repositories.extend(in_carbs_checkout(root));
    }

    repositories.sort_by_key(|repository| rank(repository));
    repositories
}

/// A directory's entries, except dot files. Empty if it cannot be listed.
pub fn visible_entries(folder: &Path) -> Vec<PathBuf> {
    let mut entries = fs::list(folder).unwrap_or_default();
    entries.retain(|path| !fs::file_name(path).starts_with('.'));
    entries
}

/// The repositories of a Carbs or KISS checkout. They lie at its top, or the checkout is itself a
/// repository.
fn in_carbs_checkout(root: &Path) -> Vec<PathBuf> {
    let is_recipe = |path: &PathBuf| path.join("version").is_file() && path.join("build").is_file();

    let mut folders = visible_entries(root);
    folders.extend(visible_entries(&root.join(ALTERNATIVES)));
    folders.push(root.into());
    folders.retain(|folder| visible_entries(folder).iter().any(is_recipe));
    folders
}

fn rank(repository: &Path) -> RepositoryRank {
    let parent = repository.parent();
    if parent.is_some_and(|parent| parent.ends_with(ALTERNATIVES)) {
        return RepositoryRank::Alternative;
    }
    match fs::file_name(repository).as_str() {
        "core" | "base" => RepositoryRank::Core,
        "extra" => RepositoryRank::Extra,
        "testing" | ALTERNATIVES => RepositoryRank::Testing,
        _ => RepositoryRank::Other,
    }
}
