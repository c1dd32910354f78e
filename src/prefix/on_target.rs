//! An installed package's files as the target's root has them, for whatever ships a whole system.

use super::contents::DeliveredFile;
use super::record::{Content, Entry, RecordHeader};
use super::records::Prefix;
use crate::fs;
use crate::recipe::{Tree, Var};
use crate::target_layout::{FileOwner, TargetLayout};
use anyhow::{Context, Result};
use std::collections::{BTreeMap, HashMap};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const LINK_MODE: u32 = 0o777;

/// One file, link or directory of the target.
pub struct FileOnTarget {
    /// Its path is relative to the target's root, and a link has the text that is right there.
    pub entry: Entry,
    /// Where a file's bytes are.
    pub source: PathBuf,
    pub owner: FileOwner,
    /// For a file with several hard links, the first of its paths.
    pub first_name: Option<PathBuf>,
}

impl Prefix {
    /// The package's files at their places on the target. They are sorted, so each directory comes
    /// before its contents.
    pub fn contents_on_target(&self, tree: &Tree, name: &str) -> Result<Vec<FileOnTarget>> {
        let header = self.header(name)?;
        let header = header.with_context(|| format!("{name} is not installed"))?;
        let mut layout = recorded_layout(tree, &header);

        let mut files = self.contents(name)?;
        if files.extract_if(.., |file| is_usr_link(file)).count() > 0 && layout.prefix.is_empty() {
            layout.prefix = "/usr".into();
        }

        // The merge has followed the prefix's links, such as `lib64 -> lib`.
        let own_prefix = fs::resolve(&header.prefix);
        layout.rename_paths(|path| {
            let installed = fs::resolve_parent(&own_prefix.join(path));
            installed.strip_prefix(&own_prefix).unwrap_or(path).into()
        });

        let mut by_path = BTreeMap::new();
        for file in further_links(&layout).chain(at_their_places(&files, &layout)) {
            if file.entry.path.file_name().is_some() {
                by_path.insert(file.entry.path.clone(), file);
            }
        }

        let mut files: Vec<FileOnTarget> = by_path.into_values().collect();
        join_hard_links(&mut files);
        Ok(files)
    }

    /// The packages that are built for a directory of the target, and have this absolute path
    /// there.
    pub fn owners_on_target(&self, tree: &Tree, path: &Path) -> Result<Vec<String>> {
        let path = below_root(&fs::normalize(path));

        let mut owners = Vec::new();
        for (name, header) in self.headers()? {
            if recorded_layout(tree, &header).prefix.is_empty() {
                continue;
            }
            let files = self.contents_on_target(tree, &name)?;
            if files.iter().any(|file| file.entry.path == path) {
                owners.push(name);
            }
        }
        Ok(owners)
    }
}

/// The record's layout. A record of an earlier release has none, and then the recipe's
/// `TARGET_PREFIX` gives it.
fn recorded_layout(tree: &Tree, header: &RecordHeader) -> TargetLayout {
    header.layout.clone().unwrap_or_else(|| {
        let package = tree.packages.get(&header.name);
        TargetLayout::below(package.map_or("", |package| package.vars.get(Var::TARGET_PREFIX)))
    })
}

/// Whether the file is the link `usr -> .`, through which files staged under `usr/` reach the top
/// of the prefix.
fn is_usr_link(file: &DeliveredFile) -> bool {
    let leads_to_top =
        matches!(&file.entry.content, Content::Link { target } if target == Path::new("."));
    leads_to_top && file.entry.path == Path::new("usr")
}

fn at_their_places(files: &[DeliveredFile], layout: &TargetLayout) -> Vec<FileOnTarget> {
    let mut placed = Vec::new();
    for file in files {
        let in_prefix = &file.entry.path;
        for place in layout.places(in_prefix) {
            let mut entry = file.entry.clone();
            entry.path = below_root(&place.path);
            if let Content::Link { target } = &mut entry.content {
                *target = layout.link_text(in_prefix, target, &place);
            }

            placed.push(FileOnTarget {
                entry,
                source: file.source.clone(),
                owner: layout.owner(in_prefix),
                first_name: None,
            });
        }
    }
    placed
}

fn further_links(layout: &TargetLayout) -> impl Iterator<Item = FileOnTarget> {
    layout.further_links().map(|(path, text)| FileOnTarget {
        entry: Entry {
            path: below_root(path),
            content: Content::Link {
                target: text.into(),
            },
            mode: LINK_MODE,
            config: false,
        },
        source: path.into(),
        owner: FileOwner::default(),
        first_name: None,
    })
}

/// Sets `first_name` in the files that are hard links to each other in the prefix, and gives them
/// the same owner.
fn join_hard_links(files: &mut [FileOnTarget]) {
    let mut by_inode: HashMap<(u64, u32), Vec<&mut FileOnTarget>> = HashMap::new();
    for file in files {
        // Skip the copies of covered files. They are stored by content, so unrelated files may
        // share a copy.
        let is_in_place = file.source.file_name() == file.entry.path.file_name();
        if let Some(meta) = fs::lstat(&file.source)
            && file.entry.content.is_file()
            && meta.nlink() > 1
            && is_in_place
        {
            let names = by_inode.entry((meta.ino(), file.entry.mode));
            names.or_default().push(file);
        }
    }

    for names in by_inode.into_values().filter(|names| names.len() > 1) {
        let first_name = names[0].entry.path.clone();
        let mut owners = names.iter().map(|name| name.owner.clone());
        let owner = owners.find(|owner| *owner != FileOwner::default());
        for name in names {
            name.first_name = Some(first_name.clone());
            name.owner = owner.clone().unwrap_or_default();
        }
    }
}

fn below_root(path: &Path) -> PathBuf {
    path.strip_prefix("/").unwrap_or(path).into()
}
