//! Unpacks tar, cpio and zip archives, which are not trusted. Their content tells their format.
//!
//! [`unpack`] picks the reader: `zip`, or `tar` or `cpio` behind `decompress`. `sparse` decodes
//! tar's sparse members. All readers write through `target_dir`, which keeps every member inside
//! one directory and within the [`UnpackLimits`]. `sniff` tells a file's kind by its first bytes.

mod cpio;
mod decompress;
mod sniff;
mod sparse;
mod tar;
mod target_dir;
mod zip;

pub use self::decompress::{decompress, decompressed, is_compressed};
pub use self::sniff::is_web_page;
pub use self::tar::{Modes, unpack_tar};
pub use self::target_dir::UnpackLimits;

use self::cpio::unpack_cpio;
use self::sniff::SniffedKind;
use self::zip::unpack_zip;
use crate::error::PathContext;
use anyhow::{Result, anyhow};
use std::io::BufRead;
use std::path::Path;

/// Unpacks the archive at `path` into the directory `into`, which it creates.
pub fn unpack(path: &Path, into: &Path, limits: UnpackLimits) -> Result<()> {
    let result = match sniff::kind_of(path) {
        SniffedKind::Zip => unpack_zip(path, into, limits),
        SniffedKind::Empty => Err(anyhow!("it is empty")),
        SniffedKind::WebPage => Err(anyhow!("it is a web page, not an archive")),
        SniffedKind::Other => unpack_compressed(path, into, limits),
    };
    result.at("unpack", path)
}

fn unpack_compressed(path: &Path, into: &Path, limits: UnpackLimits) -> Result<()> {
    let mut stream = decompressed(path)?;
    if stream.fill_buf().is_ok_and(cpio::has_signature) {
        return unpack_cpio(stream, into, limits);
    }
    unpack_tar(stream, into, limits, Modes::Restricted)
}
