//! A file system as a list, with owners and devices that a plain user could not give to real files.
//!
//! Links are followed in the list and never on this machine, so no path leads out of it.

use crate::error::PathContext;
use crate::fs;
use anyhow::{Result, bail, ensure};
use nix::libc;
use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io::{self, Read, Write};
use std::ops::Bound;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

/// The longest chain of links that Linux follows.
const MAX_LINKS: usize = 40;

pub const DIR_MODE: u32 = 0o755;
pub const LINK_MODE: u32 = 0o777;
const PERMISSION_BITS: u32 = 0o7777;

/// What has put a node into the tree.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Package(Rc<str>),
    /// The loader and the run-time libraries.
    Compiler,
    Overlay,
    Hook,
    /// crossmill itself: the usual directories, and generated files.
    Skeleton,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Owner {
    pub uid: u32,
    pub gid: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Device {
    pub is_block: bool,
    pub major: u32,
    pub minor: u32,
}

/// Where a regular file's bytes are on this machine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileData {
    pub source: PathBuf,
    pub size: u64,
    /// The source's device and inode. Nodes with the same pair are hard links to one file.
    pub shared_inode: Option<(u64, u64)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Dir,
    File(FileData),
    Link(PathBuf),
    Fifo,
    Device(Device),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: NodeKind,
    /// The permission bits, without the bits for the node's type.
    pub mode: u32,
    pub owner: Owner,
    pub origin: Origin,
}

/// A node as an archive has it.
pub struct Member<'a> {
    pub path: &'a Path,
    pub node: &'a Node,
    /// The position of the first member that is the same file: its own, unless it is a hard link.
    pub first: usize,
    /// The number of hard links to this file among the members.
    pub names: u32,
}

/// Nodes by their paths, which are relative to the root and have no link on the way.
#[derive(Default)]
pub struct FileTree {
    nodes: BTreeMap<PathBuf, Node>,
}

impl Origin {
    /// A package's name, or else a word in parentheses.
    pub fn name(&self) -> &str {
        match self {
            Self::Package(name) => name,
            Self::Compiler => "(compiler)",
            Self::Overlay => "(overlay)",
            Self::Hook => "(hook)",
            Self::Skeleton => "(skeleton)",
        }
    }
}

impl FileData {
    /// Describes the file at `source`, following links. It is a hard link to no other node.
    pub fn of(source: &Path) -> Result<Self> {
        let meta = source.metadata().at("read", source)?;
        ensure!(meta.is_file(), "{} is no regular file", source.display());
        Ok(Self {
            source: source.into(),
            size: meta.len(),
            shared_inode: None,
        })
    }

    /// As [`Self::of`], but hard links to `source` become hard links in the image.
    pub fn with_hard_links(source: &Path) -> Result<Self> {
        let meta = source.metadata().at("read", source)?;
        Ok(Self {
            shared_inode: (meta.nlink() > 1).then(|| (meta.dev(), meta.ino())),
            ..Self::of(source)?
        })
    }

    /// Opens the file. Fails if its size has changed, since an archive's header holds the old size.
    pub fn open(&self) -> Result<impl Read + use<>> {
        let file = File::open(&self.source).at("read", &self.source)?;
        ensure!(
            file.metadata()?.len() == self.size,
            "{} has changed while it was packed",
            self.source.display()
        );
        Ok(file.take(self.size))
    }

    pub fn copy_to(&self, output: &mut impl Write) -> Result<()> {
        io::copy(&mut self.open()?, output).at("copy", &self.source)?;
        Ok(())
    }
}

impl Node {
    /// A node that belongs to root.
    pub fn new(kind: NodeKind, mode: u32, origin: &Origin) -> Self {
        Self {
            kind,
            mode,
            owner: Owner::default(),
            origin: origin.clone(),
        }
    }

    /// The node for `path` on this machine. `meta` is the path's metadata, with no link followed.
    pub fn read(path: &Path, meta: &Metadata, origin: &Origin) -> Result<Self> {
        let kind = if meta.is_dir() {
            NodeKind::Dir
        } else if meta.is_symlink() {
            NodeKind::Link(path.read_link().at("read", path)?)
        } else if meta.file_type().is_fifo() {
            NodeKind::Fifo
        } else {
            NodeKind::File(FileData::with_hard_links(path)?)
        };
        Ok(Self::new(kind, meta.mode() & PERMISSION_BITS, origin))
    }

    pub fn is_dir(&self) -> bool {
        self.kind == NodeKind::Dir
    }

    pub fn file(&self) -> Option<&FileData> {
        match &self.kind {
            NodeKind::File(data) => Some(data),
            _ => None,
        }
    }

    /// The mode with the bits for its type, as `stat` gives it.
    pub fn mode_with_type(&self) -> u32 {
        let file_type = match &self.kind {
            NodeKind::Dir => libc::S_IFDIR,
            NodeKind::File(_) => libc::S_IFREG,
            NodeKind::Link(_) => libc::S_IFLNK,
            NodeKind::Fifo => libc::S_IFIFO,
            NodeKind::Device(device) if device.is_block => libc::S_IFBLK,
            NodeKind::Device(_) => libc::S_IFCHR,
        };
        file_type | self.mode
    }
}

impl FileTree {
    /// All nodes, sorted by path, so each directory comes before its contents.
    pub fn iter(&self) -> impl Iterator<Item = (&Path, &Node)> {
        self.nodes.iter().map(|(path, node)| (path.as_path(), node))
    }

    /// The node with exactly this path.
    pub fn get(&self, path: &Path) -> Option<&Node> {
        self.nodes.get(path)
    }

    pub fn get_mut(&mut self, path: &Path) -> Option<&mut Node> {
        self.nodes.get_mut(path)
    }

    /// The regular file that a program on the target would open at this path.
    pub fn file_at(&self, path: &Path) -> Option<&FileData> {
        self.get(&self.resolve(path)?)?.file()
    }

    /// The path with all links followed, and relative to the root. `None` if they form a loop.
    pub fn resolve(&self, path: &Path) -> Option<PathBuf> {
        if self.get(path).is_some_and(Node::is_dir) {
            return Some(path.into());
        }

        let mut resolved = PathBuf::new();
        let mut pending = steps_in_reverse(path);
        let mut links = 0;
        while let Some(step) = pending.pop() {
            if step == ".." {
                resolved.pop();
                continue;
            }
            resolved.push(step);

            if let Some(NodeKind::Link(text)) = self.get(&resolved).map(|node| &node.kind) {
                links += 1;
                if links > MAX_LINKS {
                    return None;
                }
                resolved.pop();
                if text.is_absolute() {
                    resolved.clear();
                }
                pending.extend(steps_in_reverse(text));
            }
        }
        Some(resolved)
    }

    /// As [`Self::resolve`], but the last component stays even if it is a link.
    pub fn resolve_parent(&self, path: &Path) -> Option<PathBuf> {
        match path.file_name() {
            Some(name) => Some(self.resolve(fs::directory_of(path))?.join(name)),
            None => self.resolve(path),
        }
    }

    /// Adds a node with the directories above it, and returns the path that it has got.
    ///
    /// A directory that exists stays as it is, also behind a link. Any other node is replaced.
    pub fn insert(&mut self, path: &Path, node: Node) -> Result<PathBuf> {
        let place = if node.is_dir() {
            self.resolve(path)
        } else {
            self.resolve_parent(path)
        };
        let Some(place) = place else {
            bail!("the links on the way to {} form a loop", shown(path));
        };

        let is_dir_now = place.file_name().is_none() || self.get(&place).is_some_and(Node::is_dir);
        if is_dir_now && node.is_dir() {
            return Ok(place);
        }
        if is_dir_now && self.has_contents(&place) {
            bail!("{} would replace a directory with files", shown(path));
        }

        self.add_dirs_above(&place, &node.origin)?;
        self.nodes.insert(place.clone(), node);
        Ok(place)
    }

    /// All nodes with their hard links worked out, in the order of [`Self::iter`].
    pub fn members(&self) -> Vec<Member<'_>> {
        let mut members: Vec<Member> = Vec::with_capacity(self.nodes.len());
        let mut first_names = HashMap::new();
        for (position, (path, node)) in self.iter().enumerate() {
            let first = match node.file().and_then(|data| data.shared_inode) {
                Some(inode) => *first_names
                    .entry((inode, node.mode, node.owner.uid, node.owner.gid))
                    .or_insert(position),
                None => position,
            };
            members.push(Member {
                path,
                node,
                first,
                names: 0,
            });
            members[first].names += 1;
        }

        for position in 0..members.len() {
            members[position].names = members[members[position].first].names;
        }
        members
    }

    fn has_contents(&self, dir: &Path) -> bool {
        let after = (Bound::Excluded(dir), Bound::Unbounded);
        let next = self.nodes.range::<Path, _>(after).next();
        next.is_some_and(|(path, _)| path.starts_with(dir))
    }

    fn add_dirs_above(&mut self, path: &Path, origin: &Origin) -> Result<()> {
        let dir = fs::directory_of(path);
        match self.get(dir) {
            _ if dir.file_name().is_none() => {}
            Some(node) if node.is_dir() => {}
            Some(node) => bail!(
                "{} needs a directory at {}, where {} has a file",
                shown(path),
                shown(dir),
                node.origin.name()
            ),
            None => {
                self.add_dirs_above(dir, origin)?;
                let node = Node::new(NodeKind::Dir, DIR_MODE, origin);
                self.nodes.insert(dir.into(), node);
            }
        }
        Ok(())
    }
}

/// A path as it is on the target, for a message.
pub fn shown(path: &Path) -> String {
    Path::new("/").join(path).display().to_string()
}

/// Each name and each `..` of a path, the last one first.
fn steps_in_reverse(path: &Path) -> Vec<OsString> {
    let is_step = |part: &Component| matches!(part, Component::Normal(_) | Component::ParentDir);
    let steps = path.components().rev().filter(is_step);
    steps.map(|step| step.as_os_str().into()).collect()
}
