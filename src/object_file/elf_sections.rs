//! Reads an ELF file's section headers, for code that moves sections.

use super::elf_layout::{
    E_SHNUM, E_SHOFF, ElfEncoding, SH_ADDR, SH_ADDRALIGN, SH_OFFSET, SH_SIZE, SH_TYPE, SHT_NOBITS,
};
use std::ops::Range;

pub struct SectionHeader {
    /// Where the header itself is.
    pub position: usize,
    pub kind: u64,
    pub address: u64,
    pub content: Range<usize>,
    pub alignment: usize,
}

/// The sections that have bytes in the file. `None` if a header is damaged.
pub fn read_sections(bytes: &[u8], encoding: ElfEncoding) -> Option<Vec<SectionHeader>> {
    let start = encoding.read(bytes, E_SHOFF) as usize;
    let size = encoding.section_header_size();

    let mut sections = Vec::new();
    for index in 0..encoding.read(bytes, E_SHNUM) as usize {
        let position = start.checked_add(index * size)?;
        let header = bytes.get(position..)?.get(..size)?;
        let kind = encoding.read(header, SH_TYPE);
        if kind == SHT_NOBITS {
            continue;
        }

        let offset = encoding.read(header, SH_OFFSET) as usize;
        let content = offset..offset.checked_add(encoding.read(header, SH_SIZE) as usize)?;
        bytes.get(content.clone())?;
        sections.push(SectionHeader {
            position,
            kind,
            address: encoding.read(header, SH_ADDR),
            content,
            alignment: (encoding.read(header, SH_ADDRALIGN) as usize).max(1),
        });
    }
    Some(sections)
}
