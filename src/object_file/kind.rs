//! Tells what a file is by its first bytes.

/// What a file's first bytes make it look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContentKind {
    Elf,
    /// A program or DLL for Windows.
    Pe,
    /// An object file for Windows, or a member of an import library.
    Coff,
    StaticArchive,
    Script,
    Data,
}

impl ContentKind {
    pub fn of(start: &[u8]) -> Self {
        match start {
            [0x7f, b'E', b'L', b'F', ..] => Self::Elf,
            [b'M', b'Z', ..] => Self::Pe,
            // COFF has no magic number, but starts with that of x86, x86-64 or AArch64.
            [0x4c, 0x01, ..] | [0x64, 0x86 | 0xaa, ..] | [0, 0, 0xff, 0xff, ..] => Self::Coff,
            [b'#', b'!', ..] => Self::Script,
            _ if start.starts_with(b"!<arch>\n") => Self::StaticArchive,
            _ => Self::Data,
        }
    }

    /// Whether such a file holds machine code.
    pub fn is_binary(self) -> bool {
        !matches!(self, Self::Script | Self::Data)
    }
}
