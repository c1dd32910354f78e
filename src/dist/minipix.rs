//! `-D minipix`: a directory with only what the programs need to run, stripped.

use super::movable::Relocator;
use super::target_files::{
    Distribution, ItemsByPath, TargetFile, merged_contents, packages_for_target,
};
use crate::compat::names::{DEBUG_MINIPIX_VARIABLE, MINIPIX_GROUP, is_minipix_package};
use crate::fs::Links;
use crate::object_file::{ContentKind, Machine, is_firmware, strippable_machine};
use crate::prefix::Prefix;
use crate::prefix::record::{Content, RecordHeader};
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::recipe::package::DependencyKind;
use crate::recipe::{Tree, Var};
use crate::store::formats;
use crate::{fs, graph, relocate, store};
use anyhow::Result;
use indexmap::IndexMap;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const DEVELOPMENT_FOLDERS: &[&str] = &[
    "include",
    "lib/cmake",
    "lib/pkgconfig",
    "man",
    "share/aclocal",
    "share/doc",
    "share/info",
    "share/man",
    "share/pkgconfig",
];

/// The mode bits that every copied directory gets, so that its owner can fill and empty it.
const OWNER_ACCESS: u32 = 0o700;

/// Fills the minipix directory, in place of the files that the last run copied there.
pub fn write(tree: &Tree, prefix: &Prefix, env: &Env) -> Result<Distribution> {
    let folder = &tree.settings.prefix_minipix;
    let packages = choose_packages(tree, prefix)?;
    let mut items = choose_items(prefix, &packages)?;
    let mut relocator = Relocator::new(tree, prefix, &mut items)?;
    leave_out_installed(prefix, folder, &mut items)?;

    let list = tree.settings.store.minipix_files();
    remove_listed_copies(&list, folder)?;
    let paths: Vec<String> = items.keys().map(|path| store::encode_path(path)).collect();
    formats::MINIPIX_FILES.save(&list, &paths)?;

    fs::mkdirs(folder)?;
    let strip_command = strip_command(tree, &packages);
    let log = LogFile::discard()?;
    let target = Machine::of_triplet(&tree.settings.target);
    for (path, item) in &items {
        let copy = folder.join(path);
        fs::mkdirs_for(&copy)?;
        match &item.entry.content {
            Content::Link { target } => fs::symlink(target, &copy)?,
            Content::Dir => {
                fs::mkdirs(&copy)?;
                fs::chmod(&copy, item.entry.mode | OWNER_ACCESS)?;
            }
            Content::Fifo => fs::copy(&item.source, &copy, Links::Keep)?,
            Content::File { .. } => {
                fs::copy(&item.source, &copy, Links::Keep)?;
                if let Some(command) = &strip_command
                    && !is_firmware(path)
                    && strippable_machine(&copy).is_some_and(|it| it.shares_tools_with(target))
                {
                    fs::with_write_access(&copy, || strip(command, &copy, env, &log))?;
                }
                if let Some(content) = relocator.changed_content(item, &copy)? {
                    relocate::replace_content(folder, std::slice::from_ref(path), &content)?;
                }
            }
        }
    }

    Ok(Distribution {
        path: folder.clone(),
        warnings: relocator.warnings(),
    })
}

/// The members of the group `minipix` and the packages named `*_minipix`, with what they need to
/// run. In a tree that has none of those installed, everything for the target.
fn choose_packages(tree: &Tree, prefix: &Prefix) -> Result<Vec<String>> {
    let headers = packages_for_target(tree, prefix)?;
    let installed: IndexMap<&str, &RecordHeader> = headers
        .iter()
        .map(|header| (header.name.as_str(), header.as_ref()))
        .collect();

    let mut roots: Vec<&str> = installed.keys().copied().collect();
    if roots.iter().any(|name| is_member(tree, name)) {
        roots.retain(|name| is_member(tree, name));
    }

    let chosen = graph::reachable(roots, |name| {
        let dependencies = installed[name].built_with.iter();
        dependencies
            .filter(|dependency| dependency.need == DependencyKind::Run)
            .map(|dependency| dependency.name.as_str())
            .filter(|name| installed.contains_key(name))
    });
    Ok(chosen.into_iter().map(String::from).collect())
}

fn is_member(tree: &Tree, package: &str) -> bool {
    let group = tree.groups.get(MINIPIX_GROUP);
    is_minipix_package(package) || group.is_some_and(|group| group.members.contains(package))
}

fn choose_items(prefix: &Prefix, packages: &[String]) -> Result<ItemsByPath> {
    let mut items = merged_contents(prefix, packages.iter().map(String::as_str))?;
    let filled: HashSet<PathBuf> = items.keys().map(|it| fs::directory_of(it).into()).collect();
    items.retain(|path, item| !is_for_development(path, item));

    // A directory stays if its package left it empty, or if anything in it stays.
    let mut needed_dirs = HashSet::new();
    for (path, item) in &items {
        if !item.entry.content.is_dir() || !filled.contains(path) {
            needed_dirs.extend(path.ancestors().map(PathBuf::from));
        }
    }
    items.retain(|path, _| needed_dirs.contains(path));
    Ok(items)
}

/// Drops the items that packages have installed straight into the minipix folder, so that those
/// files are neither copied nor overwritten.
fn leave_out_installed(prefix: &Prefix, folder: &Path, items: &mut ItemsByPath) -> Result<()> {
    let folder = fs::resolve(folder);
    items.retain(|path, item| folder.join(path) != item.source);

    let copies: Vec<PathBuf> = items.keys().map(|path| folder.join(path)).collect();
    let copies_in_prefix = copies.iter().map(|copy| prefix.relative(copy)).collect();
    let owners = prefix.find_owners(&copies_in_prefix)?;
    items.retain(|path, _| owners.of(prefix.relative(&folder.join(path))).is_empty());
    Ok(())
}

fn is_for_development(path: &Path, item: &TargetFile) -> bool {
    DEVELOPMENT_FOLDERS.iter().any(|dir| path.starts_with(dir)) || is_static_library(item)
}

/// Whether the item is a static library, or a link to one.
fn is_static_library(item: &TargetFile) -> bool {
    let extension = item.entry.path.extension();
    if extension.is_none_or(|extension| extension != "a") || !item.source.is_file() {
        return false;
    }

    let kind = ContentKind::of_file(&item.source);
    matches!(
        kind,
        Ok(ContentKind::StaticArchive | ContentKind::ThinArchive)
    )
}

/// Removes the files that `list` names, and the directories that this leaves empty.
fn remove_listed_copies(list: &Path, folder: &Path) -> Result<()> {
    let paths: Vec<String> = formats::MINIPIX_FILES.load(list)?.unwrap_or_default();
    for path in paths.iter().rev() {
        let copy = folder.join(store::decode_path(path));
        let is_dir = fs::is_real_dir(&copy);
        if !is_dir {
            fs::remove(&copy)?;
        }

        for parent in copy.ancestors().skip(usize::from(!is_dir)) {
            if parent == folder || std::fs::remove_dir(parent).is_err() {
                break;
            }
        }
    }
    Ok(())
}

/// The `STRIP` of the first package that still has a recipe. `None` if nothing is to be stripped.
fn strip_command(tree: &Tree, packages: &[String]) -> Option<String> {
    if tree.scope.get(DEBUG_MINIPIX_VARIABLE) == "1" {
        return None;
    }

    let package = packages.iter().find_map(|name| tree.packages.get(name))?;
    let default = format!("{}-strip", tree.settings.target);
    match package.vars.or(Var::STRIP, &default) {
        "" | "none" => None,
        command => Some(command.into()),
    }
}

fn strip(command: &str, file: &Path, env: &Env, log: &LogFile) -> Result<()> {
    let mut words = command.split_whitespace();
    let program = words.next().unwrap_or_default();
    Command::new(program, env, Path::new("/"))
        .args(words)
        .path_arg(file)
        .run(log)
}
