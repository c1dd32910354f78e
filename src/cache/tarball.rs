//! Writes stages as a tarball that keeps their times, hard links and owners.

use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::prefix::tar_members;
use crate::stop;
use crate::store::encode_path;
use anyhow::{Context, Result, bail};
use nix::unistd::{getegid, geteuid};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use std::fs::{File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt, lchown};
use std::path::{Path, PathBuf};
use tar::{Builder, EntryType, Header};

/// The member that lists other members' owners. Tar headers cannot hold them, since the builder's
/// files must belong to whoever restores them.
const OWNERS_MEMBER: &str = "owners.json";

const PERMISSION_BITS: u32 = 0o7777;

/// A file's owner. A part is `None` if it is the building user's own.
#[derive(Serialize, Deserialize)]
struct FileOwner {
    user: Option<u32>,
    group: Option<u32>,
}

/// The owners, by member name.
type FileOwners = BTreeMap<String, FileOwner>;

/// A tarball of staged files, while it is written.
pub struct StageTarball<W: Write> {
    archive: Builder<W>,
    /// The first member of each file that has several names, by its device and inode.
    first_names: HashMap<(u64, u64), PathBuf>,
    owners: FileOwners,
}

impl<W: Write> StageTarball<W> {
    pub fn new(out: W) -> Self {
        Self {
            archive: Builder::new(out),
            first_names: HashMap::new(),
            owners: FileOwners::new(),
        }
    }

    /// Adds what `stage` holds, below the directory `name`.
    pub fn add_stage(&mut self, name: &str, stage: &Path) -> Result<()> {
        fs::walk_metadata(stage, |relative, meta| {
            stop::checkpoint()?;
            let member = Path::new(name).join(relative);
            let source = stage.join(relative);
            self.add(&member, &source, meta).at("pack", &source)?;
            self.note_owner(&member, meta);
            Ok(Descent::Enter)
        })
    }

    pub fn finish(mut self) -> Result<W> {
        if !self.owners.is_empty() {
            let text = serde_json::to_vec(&self.owners)?;
            tar_members::add_text(&mut self.archive, Path::new(OWNERS_MEMBER), &text, 0)?;
        }
        Ok(self.archive.into_inner()?)
    }

    fn add(&mut self, member: &Path, source: &Path, meta: &Metadata) -> Result<()> {
        // A header has no room for fractions of a second.
        let time = format!("{}.{:09}", meta.mtime(), meta.mtime_nsec());
        self.archive
            .append_pax_extensions([("mtime", time.as_bytes())])?;

        if meta.is_dir() {
            let mut header = header(EntryType::Directory, meta);
            self.archive.append_data(&mut header, member, io::empty())?;
        } else if meta.is_symlink() {
            let mut header = header(EntryType::Symlink, meta);
            let target = std::fs::read_link(source)?;
            self.archive.append_link(&mut header, member, target)?;
        } else if meta.file_type().is_fifo() {
            let mut header = header(EntryType::Fifo, meta);
            self.archive.append_data(&mut header, member, io::empty())?;
        } else if meta.is_file() {
            self.add_file(member, source, meta)?;
        } else {
            bail!("it is a device or a socket");
        }
        Ok(())
    }

    fn add_file(&mut self, member: &Path, source: &Path, meta: &Metadata) -> io::Result<()> {
        let inode = (meta.dev(), meta.ino());
        if let Some(first_name) = self.first_names.get(&inode) {
            let mut header = header(EntryType::Link, meta);
            return self.archive.append_link(&mut header, member, first_name);
        }
        if meta.nlink() > 1 {
            self.first_names.insert(inode, member.into());
        }

        let mut header = header(EntryType::Regular, meta);
        header.set_size(meta.len());
        let content = File::open(source)?.take(meta.len());
        self.archive.append_data(&mut header, member, content)
    }

    fn note_owner(&mut self, member: &Path, meta: &Metadata) {
        let owner = FileOwner {
            user: (meta.uid() != geteuid().as_raw()).then_some(meta.uid()),
            group: (meta.gid() != getegid().as_raw()).then_some(meta.gid()),
        };
        if owner.user.is_some() || owner.group.is_some() {
            self.owners.insert(encode_path(member), owner);
        }
    }
}

fn header(kind: EntryType, meta: &Metadata) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(meta.mode() & PERMISSION_BITS);
    header.set_size(0);
    header.set_mtime(meta.mtime().try_into().unwrap_or(0));
    header.set_uid(0);
    header.set_gid(0);
    header
}

/// Gives the members of a tarball that has been unpacked in `dir` the owners that it lists.
pub fn restore_owners(dir: &Path) -> Result<()> {
    let list = dir.join(OWNERS_MEMBER);
    if !fs::lstat(&list).is_some_and(|meta| meta.is_file()) {
        return Ok(());
    }
    let owners: FileOwners =
        serde_json::from_slice(&fs::read(&list)?).context("its list of owners is damaged")?;

    // Walk the files and look each up in the list, since the list's own paths are not trusted.
    fs::walk_metadata(dir, |member, meta| {
        if let Some(owner) = owners.get(&encode_path(member)) {
            let path = dir.join(member);
            lchown(&path, owner.user, owner.group).at("change the owner of", member)?;

            // Restore the mode, since a change of owner clears the set-user-id bit.
            if !meta.is_symlink() {
                fs::chmod(&path, meta.mode() & PERMISSION_BITS)?;
            }
        }
        Ok(Descent::Enter)
    })
}
