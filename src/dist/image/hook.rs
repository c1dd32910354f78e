//! `IMAGE_HOOK`: a command that changes a copy of the image's files, which is then read back.

use super::file_tree::{FileTree, Node, NodeKind, Origin};
use super::scratch::Scratch;
use super::tool;
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::process::{Command, Env};
use crate::recipe::Tree;
use crate::stop;
use anyhow::{Context, Result};
use std::fs::File;
use std::path::{Path, PathBuf};

/// The mode bits that each copied file and directory gets, so that the hook can change it.
const FILE_ACCESS: u32 = 0o600;
const DIR_ACCESS: u32 = 0o700;
/// The bits that a copy loses. With them, other users could run it as the user who builds.
const SET_ID_BITS: u32 = 0o6000;

/// Runs the hook on a copy of the image, and returns the image with the hook's changes.
pub fn run(
    hook: &str,
    root: &FileTree,
    tree: &Tree,
    env: &Env,
    scratch: &Scratch,
) -> Result<FileTree> {
    let dir = scratch.path("root");
    copy_out(root, &dir)?;

    let command = Command::new("/bin/sh", env, &tree.root)
        .args(["-ec", &format!("umask 022\n{hook}")])
        .env("IMAGE_ROOT", dir.to_string_lossy());
    tool::run(&command, scratch).context("IMAGE_HOOK")?;
    read_back(root, &dir).context("IMAGE_HOOK")
}

fn copy_out(root: &FileTree, dir: &Path) -> Result<()> {
    fs::mkdirs(dir)?;
    let members = root.members();
    for (position, member) in members.iter().enumerate() {
        stop::checkpoint()?;
        let copy = dir.join(member.path);
        match &member.node.kind {
            NodeKind::Device(_) => continue,
            NodeKind::Link(text) => {
                fs::symlink(&confined_text(root, member.path, text), &copy)?;
                continue;
            }
            NodeKind::Dir => fs::mkdirs(&copy)?,
            NodeKind::Fifo => fs::mkfifo(&copy, member.node.mode)?,
            NodeKind::File(_) if member.first != position => {
                let first = dir.join(members[member.first].path);
                std::fs::hard_link(first, &copy).at("write", &copy)?;
            }
            NodeKind::File(data) => data.copy_to(&mut File::create(&copy).at("write", &copy)?)?,
        }
        fs::chmod(&copy, mode_of_copy(member.node))?;
    }
    Ok(())
}

/// A relative text for a link, which leads to the same file as on the target and stays in the copy.
fn confined_text(root: &FileTree, link: &Path, text: &Path) -> PathBuf {
    let dir = fs::directory_of(link);
    let destination = root.resolve_parent(&dir.join(text));
    fs::way_between(dir, destination.as_deref().unwrap_or(link))
}

fn mode_of_copy(node: &Node) -> u32 {
    let access = if node.is_dir() {
        DIR_ACCESS
    } else {
        FILE_ACCESS
    };
    (node.mode | access) & !SET_ID_BITS
}

/// Reads the copy in `dir`. Owners, devices, unchanged modes and unchanged links come from `old`.
fn read_back(old: &FileTree, dir: &Path) -> Result<FileTree> {
    let mut new = FileTree::default();
    fs::walk_metadata(dir, |path, meta| {
        let mut node = Node::read(&dir.join(path), meta, &Origin::Hook)?;
        if let Some(before) = old.get(path) {
            node.owner = before.owner;
            node.origin = before.origin.clone();
            if node.mode == mode_of_copy(before) {
                node.mode = before.mode;
            }
            if let NodeKind::Link(text) = &before.kind
                && node.kind == NodeKind::Link(confined_text(old, path, text))
            {
                node.kind = before.kind.clone();
            }
        }
        new.insert(path, node)?;
        Ok(Descent::Enter)
    })?;

    for (path, node) in old.iter() {
        if matches!(node.kind, NodeKind::Device(_)) && new.get(path).is_none() {
            new.insert(path, node.clone())?;
        }
    }
    Ok(new)
}
