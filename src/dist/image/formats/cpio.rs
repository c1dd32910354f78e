//! An image as Linux takes it for an initramfs: cpio's `newc` format, compressed with gzip.

use super::ImageWriter;
use crate::dist::image::file_tree::{Member, NodeKind, shown};
use crate::dist::unflushed::Unflushed;
use crate::error::PathContext;
use crate::stop;
use anyhow::{Context, Result};
use cpio::newc;
use flate2::Compression;
use flate2::write::GzEncoder;
use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub(super) fn write(image: &ImageWriter, path: &Path) -> Result<()> {
    let file = File::create(path).at("write", path)?;
    let mut output = Unflushed(GzEncoder::new(file, Compression::default()));
    let time = u32::try_from(image.time).unwrap_or(u32::MAX);

    // Only the last hard link to a file has the content.
    let mut names_seen: HashMap<usize, u32> = HashMap::new();
    for member in image.members {
        stop::checkpoint()?;
        let mut is_last_name = true;
        if member.names > 1 {
            let seen = names_seen.entry(member.first).or_default();
            *seen += 1;
            is_last_name = *seen == member.names;
        }
        append(&mut output, member, is_last_name, time).with_context(|| shown(member.path))?;
    }

    newc::trailer(output)?.0.finish()?;
    Ok(())
}

fn append(output: &mut impl Write, member: &Member, is_last_name: bool, time: u32) -> Result<()> {
    let node = member.node;
    let name = member.path.to_str().context("the name is not UTF-8")?;
    let header = newc::Builder::new(name)
        .ino(member.first as u32 + 1)
        .nlink(member.names)
        .mode(node.mode_with_type())
        .uid(node.owner.uid)
        .gid(node.owner.gid)
        .mtime(time);

    let entry = match &node.kind {
        NodeKind::File(data) if is_last_name => {
            let size = u32::try_from(data.size).ok();
            let mut entry = header.write(output, size.context("cpio holds no file of 4 GiB")?);
            data.copy_to(&mut entry)?;
            entry
        }
        NodeKind::Link(text) => {
            let text = text.as_os_str().as_bytes();
            let mut entry = header.write(output, text.len() as u32);
            entry.write_all(text)?;
            entry
        }
        NodeKind::Device(device) => {
            let header = header.rdev_major(device.major).rdev_minor(device.minor);
            header.write(output, 0)
        }
        NodeKind::File(_) | NodeKind::Dir | NodeKind::Fifo => header.write(output, 0),
    };
    entry.finish()?;
    Ok(())
}
