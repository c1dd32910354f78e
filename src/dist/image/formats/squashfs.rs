//! An image as a SquashFS file system, which `mksquashfs` makes of a tar archive.

use super::{ImageWriter, tar};
use crate::dist::image::tool::{self, Tool};
use crate::fs;
use anyhow::Result;
use std::path::Path;

pub(super) const MKSQUASHFS: Tool = Tool {
    program: "mksquashfs",
    package: "squashfs-tools",
};

/// Without `-mem`, `mksquashfs` takes a quarter of the machine's memory. Its search for duplicates
/// has a race, which fails at random on an image with thousands of files of one size.
const OPTIONS: &str = "-tar -noappend -no-xattrs -exit-on-error -quiet -no-progress -mem 96M \
                       -no-duplicates -root-mode 755 -root-uid 0 -root-gid 0";

pub(super) fn write(image: &ImageWriter, path: &Path) -> Result<()> {
    let archive = image.scratch.path("squashfs.tar");
    tar::write_plain(image.members, image.time, &archive)?;

    let time = image.time.to_string();
    let mut command = MKSQUASHFS
        .command(image.env)?
        .arg("-")
        .path_arg(path)
        .args(OPTIONS.split_whitespace())
        .args(["-mkfs-time", &time, "-all-time", &time]);
    // `mksquashfs` refuses this variable together with the options for times.
    command.env.retain(|name, _| name != "SOURCE_DATE_EPOCH");
    command.stdin = Some(archive.clone());

    tool::run(&command, image.scratch)?;
    fs::remove(&archive)
}
