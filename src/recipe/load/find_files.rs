//! Finds the shell files of a tree, whichever year's layout it has.

use crate::compat::Compat;
use crate::fs;
use crate::recipe::groups::GROUP_FOLDERS;
use crate::recipe::shell_file::Role;
use anyhow::Result;
use std::path::{Path, PathBuf};

const DEFAULTS_FOLDERS: [&str; 2] = ["env.d", "vars.env.d"];

/// The deepest level that is searched below a group directory. The limit also ends a loop of links.
const MAX_DEPTH: usize = 4;

/// A shell file that is yet to be read.
pub struct FoundFile {
    pub path: PathBuf,
    pub role: Role,
}

pub fn has_group_folder(root: &Path) -> bool {
    GROUP_FOLDERS.iter().any(|name| root.join(name).is_dir())
}

/// Everything that is sourced before the groups, in order.
pub fn before_groups(root: &Path, home: Option<&Path>) -> Result<Vec<FoundFile>> {
    let paths_by_role = [
        (Role::Library, library_files(root)?),
        (Role::User, user_files(root, home)),
        (Role::Defaults, defaults_files(root)?),
    ];

    let mut found = Vec::new();
    for (role, paths) in paths_by_role {
        found.extend(paths.into_iter().map(|path| FoundFile { path, role }));
    }
    Ok(found)
}

/// The group files, then the package files, each in the order in which they are sourced.
pub fn recipes(root: &Path) -> Result<Vec<FoundFile>> {
    let mut found = Vec::new();
    for folder in GROUP_FOLDERS {
        collect_recipes(&root.join(folder), 0, &mut found)?;
    }

    // Paths are compared as bytes, not component by component.
    found.sort_by(|a, b| (a.role, a.path.as_os_str()).cmp(&(b.role, b.path.as_os_str())));
    Ok(found)
}

fn library_files(root: &Path) -> Result<Vec<PathBuf>> {
    let mut files = with_suffix(&Compat::library_folder(root), ".subr")?;
    files.retain(|path| !Compat::is_replaced_library_file(&fs::file_name(path)));
    files.extend(existing(Compat::message_files(root)));
    Ok(files)
}

fn user_files(root: &Path, home: Option<&Path>) -> Vec<PathBuf> {
    let mut files = existing(Compat::user_files(root, home));

    // Drop the duplicate: if the tree lies in the home directory, the file beside it was found
    // twice.
    if files.len() > 1 && files.first() == files.last() {
        files.pop();
    }
    files
}

fn defaults_files(root: &Path) -> Result<Vec<PathBuf>> {
    let mut files = existing([Compat::main_defaults_file(root)]);
    for folder in DEFAULTS_FOLDERS {
        files.extend(with_suffix(&root.join(folder), ".env")?);
    }
    Ok(files)
}

fn collect_recipes(folder: &Path, depth: usize, found: &mut Vec<FoundFile>) -> Result<()> {
    for path in fs::list(folder)? {
        if let Some(role) = recipe_role(&path) {
            found.push(FoundFile { path, role });
        } else if depth < MAX_DEPTH && path.is_dir() {
            collect_recipes(&path, depth + 1, found)?;
        }
    }
    Ok(())
}

fn recipe_role(path: &Path) -> Option<Role> {
    if is_visible_with_suffix(path, ".group") {
        Some(Role::Group)
    } else if is_visible_with_suffix(path, ".package") {
        Some(Role::Package)
    } else {
        None
    }
}

fn with_suffix(folder: &Path, suffix: &str) -> Result<Vec<PathBuf>> {
    let mut paths = fs::list(folder)?;
    paths.retain(|path| is_visible_with_suffix(path, suffix));
    Ok(paths)
}

/// Whether the name has the suffix and is no dot file, as editors' lock and swap files are.
fn is_visible_with_suffix(path: &Path, suffix: &str) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.ends_with(suffix.as_bytes()) && !name.starts_with(b".")
}

fn existing(paths: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
    paths.into_iter().filter(|path| path.is_file()).collect()
}
