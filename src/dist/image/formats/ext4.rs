//! An image as an ext4 file system. `mke2fs` makes an empty one, and `debugfs` fills it, since
//! only `debugfs` can give files their owners without root.

use super::ImageWriter;
use crate::dist::image::file_tree::{Device, Member, NodeKind, Owner, shown};
use crate::dist::image::tool::{self, Tool};
use crate::error::PathContext;
use crate::process::describe;
use crate::process::log_file::{self, LogFile};
use crate::{digest, fs, stop};
use anyhow::{Context, Result, bail, ensure};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub(super) const MKE2FS: Tool = Tool {
    program: "mke2fs",
    package: "e2fsprogs",
};
pub(super) const DEBUGFS: Tool = Tool {
    program: "debugfs",
    package: "e2fsprogs",
};

/// The variable that sets the clock of e2fsprogs. The value 0 is ignored.
const CLOCK_VARIABLE: &str = "E2FSPROGS_FAKE_TIME";

const MIB: u64 = 1 << 20;
const BLOCK_SIZE: u64 = 4096;
const INODE_SIZE: u64 = 256;
/// The room for the journal and for the running system, besides a share of the content's size.
const SPARE_BYTES: u64 = 16 * MIB;
const SPARE_INODES: u64 = 256;
/// The default of `mke2fs`.
const BYTES_PER_INODE: u64 = 16384;
/// The number of names that always fit into one block of a directory.
const NAMES_PER_BLOCK: usize = 15;
/// The length from which a link's text needs a block. A shorter text is kept in the inode.
const INLINE_LINK_LIMIT: usize = 60;
/// The largest minor number that the command `mknod` takes.
const MAX_MKNOD_MINOR: u32 = 0xffff;

pub(super) fn write(image: &ImageWriter, path: &Path) -> Result<()> {
    let content_size = content_size(image.members);
    let roomy_size = (content_size + content_size / 4 + SPARE_BYTES).next_multiple_of(MIB);
    let size = image.ext4_size.unwrap_or(roomy_size);
    let too_small = || {
        format!(
            "IMAGE_SIZE is too small: the files alone take {}M, and {}M would do",
            content_size.div_ceil(MIB),
            roomy_size / MIB
        )
    };
    ensure!(size > content_size, too_small());

    let script = image.scratch.path("debugfs-commands");
    write_script(image.members, &script)?;
    let filled = make_empty(image, path, size).and_then(|()| fill(image, path, &script));

    let lacks_room = |error: &anyhow::Error| {
        let message = error.to_string();
        [
            "Could not allocate",
            "Not enough space",
            "too small",
            "too big",
        ]
        .iter()
        .any(|sign| message.contains(sign))
    };
    match filled {
        Err(error) if size < roomy_size && lacks_room(&error) => bail!(too_small()),
        result => result,
    }
}

/// The bytes that the members take, without the journal and the file system's own tables.
fn content_size(members: &[Member]) -> u64 {
    let mut size = 0;
    for (position, member) in members.iter().enumerate() {
        size += INODE_SIZE + member.path.file_name().unwrap_or_default().len() as u64;
        size += match &member.node.kind {
            NodeKind::File(data) if member.first == position => {
                data.size.next_multiple_of(BLOCK_SIZE)
            }
            NodeKind::Dir => BLOCK_SIZE,
            NodeKind::Link(text) if text.as_os_str().len() >= INLINE_LINK_LIMIT => BLOCK_SIZE,
            _ => 0,
        };
    }
    size
}

fn make_empty(image: &ImageWriter, path: &Path, size: u64) -> Result<()> {
    let file = File::create(path).at("write", path)?;
    file.set_len(size).at("write", path)?;

    let files = image.members.len() as u64;
    let inodes = (files + files / 8 + SPARE_INODES).max(size / BYTES_PER_INODE);
    let uuid = uuid(image);
    let command = MKE2FS
        .command(image.env)?
        .env(CLOCK_VARIABLE, image.time.max(1).to_string())
        .args(["-q", "-F", "-t", "ext4", "-L", "rootfs", "-U", &uuid])
        .args(["-b", &BLOCK_SIZE.to_string(), "-I", &INODE_SIZE.to_string()])
        .args(["-N", &inodes.to_string()])
        .args(["-E", &format!("root_owner=0:0,hash_seed={uuid}")])
        .path_arg(path);
    tool::run(&command, image.scratch)
}

/// The file system's UUID: a digest of the time and the file list, so the image can be reproduced.
fn uuid(image: &ImageWriter) -> String {
    let mut fields = digest::Fields::default();
    fields.add(image.time.to_le_bytes());
    for member in image.members {
        let size = member.node.file().map_or(0, |data| data.size);
        fields.add(member.path.as_os_str().as_bytes());
        fields.add(size.to_le_bytes());
    }

    let digits = fields.finish();
    let groups = [0..8, 8..12, 12..16, 16..20, 20..32];
    groups.map(|range| &digits[range]).join("-")
}

/// Runs the script in `debugfs`. That program exits with 0 after a failed command, so any line on
/// its standard error, other than its version, counts as a failure.
fn fill(image: &ImageWriter, path: &Path, script: &Path) -> Result<()> {
    let log = LogFile::create(&image.scratch.path("log"))?;
    let errors = log.handle()?;
    let command = DEBUGFS
        .command(image.env)?
        .env(CLOCK_VARIABLE, image.time.max(1).to_string())
        .args(["-w", "-f"])
        .path_arg(script)
        .path_arg(path);

    let running = command.start(|it| Ok(it.stdout_null().stderr_file(errors.try_clone()?)))?;
    let status = running.handle.wait()?.status;
    stop::checkpoint()?;

    let mut lines = log_file::lines_from(log.path(), 0)?;
    if let Some(line) = lines.find(|line| !line.starts_with("debugfs ")) {
        bail!("`debugfs` failed: {}", log_file::printable(&line));
    }
    ensure!(status.success(), "`debugfs` failed ({})", describe(status));
    Ok(())
}

fn write_script(members: &[Member], path: &Path) -> Result<()> {
    let mut script = Script {
        output: BufWriter::new(File::create(path).at("write", path)?),
        current_dir: Path::new(""),
    };

    let mut hard_links: BTreeMap<&Path, Vec<&Member>> = BTreeMap::new();
    for (position, member) in members.iter().enumerate() {
        if member.first == position {
            script.create(member).with_context(|| shown(member.path))?;
        } else {
            hard_links
                .entry(fs::directory_of(member.path))
                .or_default()
                .push(member);
        }
    }

    // Unlike the other commands, `ln` does not enlarge a directory that is full.
    for (dir, links) in hard_links {
        script.enter(dir)?;
        for _ in 0..links.len().div_ceil(NAMES_PER_BLOCK) {
            script.command("expand_dir", &[Path::new(".")], "")?;
        }
        for link in links {
            let first_name = Path::new("/").join(members[link.first].path);
            script.command("ln", &[&first_name, name_of(link)], "")?;
        }
    }
    Ok(script.output.flush()?)
}

fn name_of<'a>(member: &Member<'a>) -> &'a Path {
    Path::new(member.path.file_name().unwrap_or_default())
}

/// The commands for `debugfs`.
struct Script<'a> {
    output: BufWriter<File>,
    current_dir: &'a Path,
}

impl<'a> Script<'a> {
    fn create(&mut self, member: &Member<'a>) -> Result<()> {
        let node = member.node;
        let name = name_of(member);
        self.enter(fs::directory_of(member.path))?;

        match &node.kind {
            NodeKind::Dir if member.path == Path::new("lost+found") => {}
            NodeKind::Dir => self.command("mkdir", &[name], "")?,
            NodeKind::File(data) => self.command("write", &[&data.source, name], "")?,
            NodeKind::Link(text) => self.command("symlink", &[name, text], "")?,
            NodeKind::Fifo => self.command("mknod", &[name], "p")?,
            NodeKind::Device(device) => self.create_device(name, *device)?,
        }

        // A bare name such as `<2>` would stand for an inode.
        let file = Path::new(".").join(name);
        self.command(
            "sif",
            &[&file],
            &format!("mode 0{:o}", node.mode_with_type()),
        )?;
        if node.owner != Owner::default() {
            self.command("sif", &[&file], &format!("uid {}", node.owner.uid))?;
            self.command("sif", &[&file], &format!("gid {}", node.owner.gid))?;
        }
        if member.names > 1 {
            self.command("sif", &[&file], &format!("links_count {}", member.names))?;
        }
        Ok(())
    }

    fn create_device(&mut self, name: &Path, device: Device) -> Result<()> {
        let kind = if device.is_block { "b" } else { "c" };
        let Device { major, minor, .. } = device;
        if minor <= MAX_MKNOD_MINOR {
            return self.command("mknod", &[name], &format!("{kind} {major} {minor}"));
        }

        // An inode has large numbers in its second block pointer, as Linux encodes them.
        let encoded = (minor & 0xff) | (major << 8) | ((minor & !0xff) << 12);
        self.command("mknod", &[name], &format!("{kind} 0 0"))?;
        self.command(
            "sif",
            &[&Path::new(".").join(name)],
            &format!("block[1] {encoded}"),
        )
    }

    fn enter(&mut self, dir: &'a Path) -> Result<()> {
        if dir != self.current_dir {
            self.current_dir = dir;
            self.command("cd", &[&Path::new("/").join(dir)], "")?;
        }
        Ok(())
    }

    /// Writes one line. Within quotes, a quote mark is doubled.
    fn command(&mut self, name: &str, paths: &[&Path], rest: &str) -> Result<()> {
        let mut line = name.as_bytes().to_vec();
        for path in paths {
            line.extend(b" \"");
            for &byte in path.as_os_str().as_bytes() {
                match byte {
                    b'\n' | b'\r' => bail!("`debugfs` takes no name with a line break"),
                    b'"' => line.extend(b"\"\""),
                    _ => line.push(byte),
                }
            }
            line.push(b'"');
        }
        self.output.write_all(&line)?;
        Ok(writeln!(self.output, " {rest}")?)
    }
}
