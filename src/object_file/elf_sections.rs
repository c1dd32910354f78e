//! Reads an ELF file's section headers, for code that moves sections.

use super::elf::ElfFile;
use super::elf_layout::{SH_ADDR, SH_ADDRALIGN, SH_OFFSET, SH_SIZE, SH_TYPE, SHT_NOBITS};
use crate::fs::LazyContent;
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
pub fn read_sections(content: &LazyContent, file: &ElfFile) -> Option<Vec<SectionHeader>> {
    let encoding = file.encoding;
    let header_size = encoding.section_header_size();
    let table = content.get(file.sections_position, file.section_count * header_size)?;

    let mut sections = Vec::new();
    for (index, header) in table.chunks_exact(header_size).enumerate() {
        let kind = encoding.read(header, SH_TYPE);
        if kind == SHT_NOBITS {
            continue;
        }

        let offset = encoding.read(header, SH_OFFSET) as usize;
        let end = offset.checked_add(encoding.read(header, SH_SIZE) as usize)?;
        if end > content.length() {
            return None;
        }
        sections.push(SectionHeader {
            position: file.sections_position + index * header_size,
            kind,
            address: encoding.read(header, SH_ADDR),
            content: offset..end,
            alignment: (encoding.read(header, SH_ADDRALIGN) as usize).max(1),
        });
    }
    Some(sections)
}
