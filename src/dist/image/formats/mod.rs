//! The formats of an image. `tar` and `cpio` are written with crates, and `oci` holds a tar archive.
//! `squashfs` and `ext4` are left to their own tools.

mod cpio;
mod ext4;
mod oci;
mod squashfs;
pub mod tar;
mod writer;

pub(super) use writer::ImageWriter;

use super::tool::Tool;
use anyhow::{Context, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageFormat {
    Tar,
    Cpio,
    Squashfs,
    Ext4,
    Oci,
}

impl ImageFormat {
    pub(super) fn file_name(self) -> &'static str {
        match self {
            Self::Tar => "rootfs.tar",
            Self::Cpio => "rootfs.cpio.gz",
            Self::Squashfs => "rootfs.squashfs",
            Self::Ext4 => "rootfs.ext4",
            Self::Oci => "oci",
        }
    }

    pub(super) fn tools(self) -> &'static [Tool] {
        match self {
            Self::Tar | Self::Cpio | Self::Oci => &[],
            Self::Squashfs => &[squashfs::MKSQUASHFS],
            Self::Ext4 => &[ext4::MKE2FS, ext4::DEBUGFS],
        }
    }
}

impl ImageWriter<'_> {
    pub fn write(&self, format: ImageFormat) -> Result<()> {
        let path = self.scratch.path(format.file_name());
        let written = match format {
            ImageFormat::Tar => tar::write_plain(self.members, self.time, &path),
            ImageFormat::Cpio => cpio::write(self, &path),
            ImageFormat::Squashfs => squashfs::write(self, &path),
            ImageFormat::Ext4 => ext4::write(self, &path),
            ImageFormat::Oci => oci::write(self, &path),
        };
        written.context(format.file_name())
    }
}
