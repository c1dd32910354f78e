//! `IMAGE_OVERLAY`: directories whose files are laid over the packages'.

use super::file_tree::{FileTree, Node, NodeKind, Origin};
use super::skeleton::insert_merged;
use crate::fs::{self, Descent};
use anyhow::{Context, Result, ensure};
use std::path::Path;

/// The bits that depend on the umask of whoever checked the tree out.
const WRITABLE_BY_OTHERS: u32 = 0o022;
const STICKY: u32 = 0o1000;

/// Files that only serve git.
const LEFT_OUT: [&str; 2] = [".git", ".gitkeep"];

pub fn add_to(root: &mut FileTree, dir: &Path) -> Result<()> {
    ensure!(
        dir.is_dir(),
        "IMAGE_OVERLAY: {} is no directory",
        dir.display()
    );

    let walked = fs::walk_metadata(dir, |path, meta| {
        if LEFT_OUT.contains(&fs::file_name(path).as_str()) {
            return Ok(Descent::Skip);
        }

        let mut node = Node::read(&dir.join(path), meta, &Origin::Overlay)?;
        if !matches!(node.kind, NodeKind::Link(_)) && node.mode & STICKY == 0 {
            node.mode &= !WRITABLE_BY_OTHERS;
        }
        if let Some(replaced) = root.resolve_parent(path).and_then(|it| root.get(&it)) {
            node.owner = replaced.owner;
        }
        insert_merged(root, path, node)?;
        Ok(Descent::Enter)
    });
    walked.with_context(|| format!("IMAGE_OVERLAY: {}", dir.display()))
}
