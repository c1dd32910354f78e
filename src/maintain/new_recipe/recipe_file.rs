//! Writes a new recipe into the tree, and its group's file if the group is new too.

use super::draft::{Draft, DraftHook};
use super::naming::PackageNaming;
use crate::recipe::Tree;
use crate::{fs, shell};
use anyhow::{Result, ensure};
use std::path::PathBuf;

/// Writes the recipe, and returns its path. The packages of `NAME.group` lie in `NAME.d/`.
pub fn write(tree: &Tree, naming: &PackageNaming, draft: &Draft) -> Result<PathBuf> {
    let PackageNaming { name, group, .. } = naming;

    let group_stem = group_file_stem(tree, group);
    if !tree.groups.contains_key(group) {
        let text = format!("ex_pkg_register_group {group} \"$RTL_FILEOP_SOURCE_FNAME\"\n");
        fs::write(&fs::with_suffix(&group_stem, ".group"), text)?;
    }

    let path = fs::with_suffix(&group_stem, ".d").join(format!("{name}.package"));
    ensure!(!path.exists(), "{} exists already", path.display());
    fs::write(&path, recipe_text(naming, draft))?;
    Ok(path)
}

/// The path of the group's file, less `.group`.
fn group_file_stem(tree: &Tree, group: &str) -> PathBuf {
    if let Some(known) = tree.groups.get(group)
        && let Some(stem) = known.file.strip_suffix(".group")
    {
        return tree.root.join(stem);
    }

    let mut groups_dir = tree.root.join("groups.d");
    if !groups_dir.is_dir() {
        groups_dir = tree.root.join("groups");
    }
    // Groups are loaded in the order of their files' names, and a new one comes late.
    groups_dir.join(format!("900.{group}"))
}

fn recipe_text(naming: &PackageNaming, draft: &Draft) -> String {
    let PackageNaming { name, group, .. } = naming;

    let mut text = String::new();
    for todo in &draft.todos {
        text += &format!("# TODO: {todo}\n");
    }
    for line in &draft.lines {
        if line.is_for_cross_builds {
            text += "[ \"$ARCH\" = host ] || ";
        }
        text += &format!("{}={}\n", naming.variable(line.var), line.value);
    }
    for hook in &draft.hooks {
        text += &function_text(name, hook);
    }
    text + &format!("\nex_pkg_register {name} \"$RTL_FILEOP_SOURCE_FNAME\" {group}\n")
}

fn function_text(package: &str, hook: &DraftHook) -> String {
    let function = format!("pkg_{}_{}", shell::to_name(package), hook.hook.suffix());
    let body = hook.commands.join("\n\t");
    format!("\n# {}\n{function}() {{\n\t{body}\n}}\n", hook.purpose)
}
