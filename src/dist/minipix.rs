//! `-D minipix`: a directory with only what the programs need to run, stripped.

use crate::fs::Links;
use crate::object_file::has_debug_sections;
use crate::prefix::Prefix;
use crate::prefix::record::Content;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::recipe::package::DependencyKind;
use crate::recipe::{Tree, Var};
use crate::store::formats;
use crate::{fs, store};
use anyhow::Result;
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

const FOR_DEVELOPERS: &[&str] = &[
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

/// The members of the group `minipix` and the packages named `*_minipix`, with what they need to run.
/// In a tree that has none installed, everything for the target.
fn chosen(tree: &Tree, prefix: &Prefix) -> Result<IndexSet<String>> {
    let all = super::for_target(tree, prefix)?;
    let is_member = |name: &String| {
        name.ends_with("_minipix")
            || tree
                .groups
                .get("minipix")
                .is_some_and(|group| group.members.contains(name))
    };
    let picks = all.iter().any(|header| is_member(&header.name));
    let (mut names, mut next): (IndexSet<String>, _) = (
        all.iter()
            .map(|header| header.name.clone())
            .filter(|name| !picks || is_member(name))
            .collect(),
        0,
    );
    while let Some(name) = names.get_index(next).cloned() {
        let needs = all
            .iter()
            .filter(|header| header.name == name)
            .flat_map(|header| &header.built_with);
        names.extend(
            needs
                .filter(|with| {
                    with.need == DependencyKind::Run
                        && all.iter().any(|other| other.name == with.name)
                })
                .map(|with| with.name.clone()),
        );
        next += 1;
    }
    Ok(names)
}

pub fn write(tree: &Tree, prefix: &Prefix, env: &Env) -> Result<PathBuf> {
    let (folder, list) = (
        &tree.settings.prefix_minipix,
        tree.settings.store.minipix_files(),
    );
    let (names, real) = (chosen(tree, prefix)?, fs::resolve(folder));
    let mut items = super::merged(prefix, names.iter().map(String::as_str))?;
    items.retain(|path, item| {
        let is_for_developers = FOR_DEVELOPERS.iter().any(|part| path.starts_with(part))
            || path.extension().is_some_and(|end| end == "a");
        !is_for_developers && !item.entry.content.is_dir() && !real.join(path).eq(&item.source)
    });
    let owned = prefix.owners(
        &items
            .keys()
            .map(|path| real.join(path))
            .collect::<Vec<_>>()
            .iter()
            .map(|path| prefix.relative(path))
            .collect(),
    )?;
    items.retain(|path, _| !owned.contains_key(prefix.relative(&real.join(path))));
    for old in formats::MINIPIX_FILES
        .load::<Vec<String>>(&list)?
        .unwrap_or_default()
        .iter()
        .map(|path| folder.join(store::decode_path(path)))
    {
        fs::remove(&old)?;
        old.ancestors()
            .skip(1)
            .take_while(|parent| parent != folder && std::fs::remove_dir(parent).is_ok())
            .for_each(drop);
    }
    formats::MINIPIX_FILES.save(
        &list,
        &items
            .keys()
            .map(|path| store::encode_path(path))
            .collect::<Vec<_>>(),
    )?;
    fs::mkdirs(folder)?;
    let package = names.iter().find_map(|name| tree.packages.get(name));
    let strip = package.map_or(String::new(), |package| {
        package
            .vars
            .or(Var::STRIP, &format!("{}-strip", tree.settings.target))
            .into()
    });
    let (strips, log) = (
        tree.scope.get("ARG_DEBUG_MINIPIX") != "1" && !matches!(strip.as_str(), "" | "none"),
        LogFile::discard()?,
    );
    for (path, item) in &items {
        let copy = folder.join(path);
        fs::mkdirs_for(&copy)?;
        fs::copy(&item.source, &copy, Links::Keep)?;
        if strips
            && matches!(item.entry.content, Content::File { .. })
            && item.entry.mode & 0o111 != 0
            && has_debug_sections(&copy)
        {
            let mut words = strip.split_whitespace();
            Command::new(words.next().unwrap_or_default(), env, Path::new("/"))
                .args(words)
                .path_arg(&copy)
                .run(&log)?;
        }
    }
    Ok(folder.clone())
}
