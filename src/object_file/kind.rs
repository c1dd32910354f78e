//! Tells what a file is by its first bytes.

use crate::error::PathContext;
use anyhow::Result;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The number of bytes that are read to tell a file's kind.
pub(super) const MAGIC_SIZE: u64 = 8;

/// What a file's first bytes make it look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContentKind {
    Elf,
    /// A program or DLL for Windows.
    Pe,
    /// An object file for Windows, or a member of an import library.
    Coff,
    StaticArchive,
    /// A static archive that holds only the paths of its members.
    ThinArchive,
    Script,
    Data,
}

impl ContentKind {
    pub fn of(start: &[u8]) -> Self {
        match start {
            [0x7f, b'E', b'L', b'F', ..] => Self::Elf,
            [b'M', b'Z', ..] => Self::Pe,
            // COFF has no magic number, but starts with the machine number of x86, x86-64 or
            // AArch64.
            [0x4c, 0x01, ..] | [0x64, 0x86 | 0xaa, ..] | [0, 0, 0xff, 0xff, ..] => Self::Coff,
            [b'#', b'!', ..] => Self::Script,
            _ if start.starts_with(b"!<arch>\n") => Self::StaticArchive,
            _ if start.starts_with(b"!<thin>\n") => Self::ThinArchive,
            _ => Self::Data,
        }
    }

    /// The kind of a regular file.
    pub fn of_file(path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        let mut file = File::open(path).at("read", path)?.take(MAGIC_SIZE);
        file.read_to_end(&mut start).at("read", path)?;
        Ok(Self::of(&start))
    }

    /// Whether such a file holds machine code.
    pub fn is_binary(self) -> bool {
        !matches!(self, Self::ThinArchive | Self::Script | Self::Data)
    }
}
