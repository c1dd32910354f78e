//! A file tree as a tar archive, with numbers for owners.

use crate::dist::image::file_tree::{Member, NodeKind};
use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use tar::{Builder, EntryType, Header};

pub fn write_plain(members: &[Member], time: u64, path: &Path) -> Result<()> {
    let file = File::create(path).at("write", path)?;
    write_to(BufWriter::new(file), members, time)?.flush()?;
    Ok(())
}

pub fn write_gzipped(members: &[Member], time: u64, path: &Path) -> Result<()> {
    let file = File::create(path).at("write", path)?;
    write_to(GzEncoder::new(file, Compression::default()), members, time)?.finish()?;
    Ok(())
}

fn write_to<W: Write>(output: W, members: &[Member], time: u64) -> Result<W> {
    let mut archive = Builder::new(output);
    for (position, member) in members.iter().enumerate() {
        stop::checkpoint()?;
        let first_name = (member.first != position).then(|| members[member.first].path);
        append(&mut archive, member, first_name, time)?;
    }
    Ok(archive.into_inner()?)
}

fn append(
    archive: &mut Builder<impl Write>,
    member: &Member,
    first_name: Option<&Path>,
    time: u64,
) -> Result<()> {
    let Member { path, node, .. } = member;
    let mut header = Header::new_gnu();
    header.set_mode(node.mode);
    header.set_uid(node.owner.uid.into());
    header.set_gid(node.owner.gid.into());
    header.set_mtime(time);
    header.set_size(0);
    header.set_entry_type(match &node.kind {
        _ if first_name.is_some() => EntryType::Link,
        NodeKind::Dir => EntryType::Directory,
        NodeKind::File(_) => EntryType::Regular,
        NodeKind::Link(_) => EntryType::Symlink,
        NodeKind::Fifo => EntryType::Fifo,
        NodeKind::Device(device) if device.is_block => EntryType::Block,
        NodeKind::Device(_) => EntryType::Char,
    });

    match (&node.kind, first_name) {
        (_, Some(first_name)) => archive.append_link(&mut header, path, first_name)?,
        (NodeKind::Link(text), _) => archive.append_link(&mut header, path, text)?,
        (NodeKind::File(data), _) => {
            header.set_size(data.size);
            let appended = archive.append_data(&mut header, path, data.open()?);
            appended.at("pack", &data.source)?;
        }
        (kind, _) => {
            if let NodeKind::Device(device) = kind {
                header.set_device_major(device.major)?;
                header.set_device_minor(device.minor)?;
            }
            archive.append_data(&mut header, path, io::empty())?;
        }
    }
    Ok(())
}
