//! The files of an RPM, with the facts that its header and its payload must agree on.

use crate::dist::image::file_tree::FileData;
use crate::prefix::FileOnTarget;
use crate::prefix::record::Content;
use anyhow::{Context, Result};
use nix::libc;
use std::collections::HashMap;
use std::path::Path;

/// One file, link or directory.
pub struct Member<'a> {
    pub file: &'a FileOnTarget,
    /// Relative to the target's root.
    pub path: &'a str,
    pub data: MemberData<'a>,
    /// The hard links to one file share this number.
    pub inode: u32,
    pub link_count: u32,
    /// The payload has a file's content only once, under the last of its hard links.
    pub is_last_link: bool,
}

pub enum MemberData<'a> {
    File(FileData),
    LinkText(&'a str),
    Empty,
}

/// Sorted by the bytes of their paths, in which order rpm searches them.
pub fn list(files: &[FileOnTarget]) -> Result<Vec<Member<'_>>> {
    let mut members = files.iter().map(Member::of).collect::<Result<Vec<_>>>()?;
    members.sort_by_key(|member| member.path);

    let mut hard_links: HashMap<&Path, Vec<usize>> = HashMap::new();
    for (position, member) in members.iter_mut().enumerate() {
        member.inode = position as u32 + 1;
        if let Some(first_name) = &member.file.first_name {
            hard_links.entry(first_name).or_default().push(position);
        }
    }

    for positions in hard_links.values() {
        let inode = members[positions[0]].inode;
        for position in positions {
            let member = &mut members[*position];
            member.inode = inode;
            member.link_count = positions.len() as u32;
            member.is_last_link = positions.last() == Some(position);
        }
    }
    Ok(members)
}

/// The bytes that the members take when they are installed.
pub fn installed_size(members: &[Member]) -> u64 {
    let stored = members.iter().filter(|member| member.is_last_link);
    stored.map(Member::size).sum()
}

/// Whether the sizes need more than 32 bits. Then both the header and the payload take another form.
pub fn are_large(members: &[Member]) -> bool {
    installed_size(members) >= u32::MAX.into()
}

impl<'a> Member<'a> {
    fn of(file: &'a FileOnTarget) -> Result<Self> {
        let data = match &file.entry.content {
            Content::File { .. } => MemberData::File(FileData::of(&file.source)?),
            Content::Link { target } => MemberData::LinkText(utf8(target)?),
            Content::Dir | Content::Fifo => MemberData::Empty,
        };
        Ok(Self {
            file,
            path: utf8(&file.entry.path)?,
            data,
            inode: 0,
            link_count: 1,
            is_last_link: true,
        })
    }

    pub fn size(&self) -> u64 {
        match &self.data {
            MemberData::File(data) => data.size,
            MemberData::LinkText(text) => text.len() as u64,
            MemberData::Empty => 0,
        }
    }

    /// The mode with the bits for the file's type, as `stat` gives it.
    pub fn mode_with_type(&self) -> u32 {
        let mode = self.file.entry.mode;
        match self.file.entry.content {
            Content::Dir => libc::S_IFDIR | mode,
            Content::File { .. } => libc::S_IFREG | mode,
            Content::Link { .. } => libc::S_IFLNK | 0o777,
            Content::Fifo => libc::S_IFIFO | mode,
        }
    }

    pub fn user(&self) -> &str {
        self.file.owner.user.as_deref().unwrap_or("root")
    }

    pub fn group(&self) -> &str {
        self.file.owner.group.as_deref().unwrap_or("root")
    }
}

fn utf8(path: &Path) -> Result<&str> {
    let text = path.to_str();
    text.with_context(|| format!("the name {} is not UTF-8", path.display()))
}
