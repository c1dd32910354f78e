//! What every image starts with: a merged `/usr`, and the usual directories.

use super::file_tree::{DIR_MODE, FileTree, LINK_MODE, Node, NodeKind, Origin, shown};
use crate::fs;
use anyhow::Result;
use std::path::{Path, PathBuf};

const DIRS: [(&str, u32); 15] = [
    ("dev", DIR_MODE),
    ("etc", DIR_MODE),
    ("home", DIR_MODE),
    ("mnt", DIR_MODE),
    ("opt", DIR_MODE),
    ("proc", 0o555),
    ("root", 0o700),
    ("run", DIR_MODE),
    ("sys", 0o555),
    ("tmp", 0o1777),
    ("usr/bin", DIR_MODE),
    ("usr/lib", DIR_MODE),
    ("usr/sbin", DIR_MODE),
    ("var/log", DIR_MODE),
    ("var/tmp", 0o1777),
];

/// The links of a merged `/usr`. All libraries lie in one directory, where every loader finds them.
const LINKS: [(&str, &str); 6] = [
    ("bin", "usr/bin"),
    ("lib", "usr/lib"),
    ("lib64", "usr/lib"),
    ("sbin", "usr/sbin"),
    ("usr/lib64", "lib"),
    ("var/run", "../run"),
];

pub fn new_root() -> Result<FileTree> {
    let mut root = FileTree::default();
    for (path, mode) in DIRS {
        let dir = Node::new(NodeKind::Dir, mode, &Origin::Skeleton);
        root.insert(Path::new(path), dir)?;
    }
    for (path, text) in LINKS {
        let link = Node::new(NodeKind::Link(text.into()), LINK_MODE, &Origin::Skeleton);
        root.insert(Path::new(path), link)?;
    }
    Ok(root)
}

/// Adds a node that was laid out for a system whose `/usr` may not be merged. Returns its path in
/// the image, or `None` for a link that the merge has made needless.
pub fn insert_merged(root: &mut FileTree, path: &Path, mut node: Node) -> Result<Option<PathBuf>> {
    if let NodeKind::Link(text) = &mut node.kind
        && let Some(place) = root.resolve_parent(path)
    {
        let on_target = fs::link_destination(Path::new(&shown(path)), text);
        let destination = root.resolve_parent(&on_target);

        // `/usr/bin/sh -> ../../bin/sh` would replace the program with a loop.
        let is_skeletons = LINKS.iter().any(|(link, _)| place == Path::new(link));
        let is_in_place =
            root.get(&place).is_some() && root.resolve(&on_target) == Some(place.clone());
        if is_skeletons || is_in_place || destination.as_ref() == Some(&place) {
            return Ok(None);
        }

        // `/bin/vi -> ../usr/bin/vim` now lies one directory deeper.
        let new_dir = fs::directory_of(&place);
        if let Some(destination) = destination
            && place != path
            && root.resolve_parent(&new_dir.join(&*text)).as_ref() != Some(&destination)
            && text.is_relative()
        {
            *text = fs::way_between(new_dir, &destination);
        }
    }
    root.insert(path, node).map(Some)
}
