//! `DEVICES`: the image's device nodes.

use super::file_tree::{Device, FileTree, Node, NodeKind, Origin};
use crate::recipe::{Package, Var};
use anyhow::{Result, bail};
use std::path::Path;

/// Linux has 12 bits for a major number, and 20 for a minor one.
const MAJOR_LIMIT: u32 = 1 << 12;
const MINOR_LIMIT: u32 = 1 << 20;
const MAX_MODE: u32 = 0o7777;

pub fn add_to(root: &mut FileTree, packages: &[&Package]) -> Result<()> {
    for package in packages {
        let origin = Origin::Package(package.name.as_str().into());
        for word in package.vars.words(Var::DEVICES) {
            add(root, word, &origin).map_err(|cause| package.error(format!("DEVICES: {cause}")))?;
        }
    }
    Ok(())
}

fn add(root: &mut FileTree, word: &str, origin: &Origin) -> Result<()> {
    let Some((path, node)) = parse(word, origin) else {
        bail!("`{word}` is not /path:c:major:minor:mode, with c or b and an octal mode");
    };

    if let Some(other) = root.resolve_parent(path).and_then(|place| root.get(&place))
        && other.kind != node.kind
    {
        let other = other.origin.name();
        bail!("{other} has something else at {}", path.display());
    }
    root.insert(path, node)?;
    Ok(())
}

fn parse<'a>(word: &'a str, origin: &Origin) -> Option<(&'a Path, Node)> {
    let fields: Vec<&str> = word.split(':').collect();
    let [path, kind @ ("b" | "c"), major, minor, mode] = fields[..] else {
        return None;
    };

    let device = Device {
        is_block: kind == "b",
        major: major.parse().ok().filter(|it| *it < MAJOR_LIMIT)?,
        minor: minor.parse().ok().filter(|it| *it < MINOR_LIMIT)?,
    };
    let mode = u32::from_str_radix(mode, 8).ok()?;
    let node = Node::new(NodeKind::Device(device), mode, origin);
    (path.starts_with('/') && mode <= MAX_MODE).then_some((Path::new(path), node))
}
