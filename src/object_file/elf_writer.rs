//! Writes a changed dynamic section and string table back into an ELF file.

use super::elf::{ElfFile, Segment};
use super::elf_layout::{
    D_TAG, D_VAL, DT_GNU_HASH, DT_HASH, DT_STRSZ, DT_STRTAB, DT_SYMTAB, E_PHNUM, EM_386,
    EM_AARCH64, EM_X86_64, ElfEncoding, P_ALIGN, P_FILESZ, P_FLAGS, P_MEMSZ, P_OFFSET, P_PADDR,
    P_TYPE, P_VADDR, PF_READ, PF_WRITE, PT_DYNAMIC, PT_GNU_PROPERTY, PT_INTERP, PT_LOAD, PT_NOTE,
    PT_PHDR, SH_ADDR, SH_OFFSET, SH_SIZE, SHT_DYNAMIC, SHT_DYNSYM, SHT_GNU_HASH, SHT_HASH,
    SHT_NOTE, SHT_STRTAB,
};
use super::elf_sections::{SectionHeader, read_sections};
use crate::fs::LazyContent;
use std::ops::Range;

const MIN_PAGE_SIZE: u64 = 4096;
const TABLE_ALIGNMENT: u64 = 16;

/// The largest plausible address or page size. A larger value means that the file is damaged.
const MAX_ADDRESS: u64 = 1 << 48;

/// The sections that can be moved, since only a program header or the dynamic section refers to
/// them.
const MOVABLE_SECTIONS: [u64; 4] = [SHT_NOTE, SHT_HASH, SHT_GNU_HASH, SHT_DYNSYM];
const ADDRESS_TAGS: [u64; 3] = [DT_HASH, DT_GNU_HASH, DT_SYMTAB];

/// Where a table is: in the file, and in memory.
#[derive(Clone, Copy)]
struct Extent {
    offset: u64,
    address: u64,
    size: u64,
}

impl Extent {
    /// Grows by `size` bytes, and returns where they are.
    fn allocate(&mut self, size: usize) -> Self {
        let part = Self {
            offset: self.offset + self.size,
            address: self.address + self.size,
            size: size as u64,
        };
        self.size += part.size;
        part
    }
}

/// Writes the dynamic section in its old place. `None` if the entries do not fit: GNU ld leaves
/// room for a few more, but other linkers do not.
pub fn write_dynamic_in_place(content: &mut LazyContent, file: &ElfFile) -> Option<()> {
    let segment = file.segment(PT_DYNAMIC)?;
    let mut table = encode_dynamic(file);
    if table.len() as u64 > segment.file_size || segment.file_size > content.length() as u64 {
        return None;
    }
    table.resize(segment.file_size as usize, 0);
    content.put(segment.offset as usize, table)
}

/// Whether a new segment is known to be safe. MIPS and PowerPC, for example, have rules of their
/// own for the dynamic section and the order of segments.
pub fn can_grow(file: &ElfFile) -> bool {
    [EM_386, EM_X86_64, EM_AARCH64].contains(&file.machine_number)
}

/// Puts the file's string table into a new segment. The dynamic section goes there too, if it has
/// outgrown its place.
pub fn append_string_table(content: &mut LazyContent, mut file: ElfFile) -> Option<()> {
    let encoding = file.encoding;
    let dynamic_size = encode_dynamic(&file).len();
    let moves_dynamic = dynamic_size as u64 > file.segment(PT_DYNAMIC)?.file_size;
    let page_size = page_size(&file)?;
    let mut added = place_segment(&file, content.length() as u64, page_size)?;

    if !drop_repeated_note(&mut file) {
        make_room_for_header(content, &mut file, &mut added)?;
    }

    // A file can be loaded without section headers, but linkers and debuggers find the tables
    // through them.
    let sections = read_sections(content, &file).unwrap_or_default();
    let section_at = |kind: u64, address: u64| {
        let mut headers = sections.iter();
        headers.find(|section| section.kind == kind && section.address == address)
    };
    if moves_dynamic {
        let old_address = file.segment(PT_DYNAMIC)?.address;
        let dynamic = added.allocate(dynamic_size);
        move_segment(&mut file, PT_DYNAMIC, dynamic);
        if let Some(section) = section_at(SHT_DYNAMIC, old_address) {
            move_section(content, encoding, section, dynamic)?;
        }
    }

    let strings = added.allocate(file.strings.len());
    if let Some(section) = section_at(SHT_STRTAB, file.value(DT_STRTAB)?) {
        move_section(content, encoding, section, strings)?;
    }
    for entry in &mut file.dynamic {
        match entry.tag {
            DT_STRTAB => entry.value = strings.address,
            DT_STRSZ => entry.value = strings.size,
            _ => {}
        }
    }

    // The segment must be writable if it holds the dynamic section, which the dynamic linker writes
    // to.
    let flags = if moves_dynamic {
        PF_READ | PF_WRITE
    } else {
        PF_READ
    };
    add_segment(&mut file, added, flags, page_size)?;

    content.grow_to((added.offset + added.size) as usize);
    content.put(strings.offset as usize, file.strings.clone())?;
    write_dynamic_in_place(content, &file)?;
    write_program_headers(content, &file)
}

/// Frees a program header if two headers cover the note with the processor's features. Returns
/// whether it did.
fn drop_repeated_note(file: &mut ElfFile) -> bool {
    let Some(property) = file.segment(PT_GNU_PROPERTY) else {
        return false;
    };
    let is_repeated = |segment: &Segment| {
        let extent = (segment.offset, segment.file_size);
        segment.kind == PT_NOTE && extent == (property.offset, property.file_size)
    };

    let Some(position) = file.segments.iter().position(is_repeated) else {
        return false;
    };
    file.segments.remove(position);
    true
}

/// Moves the data that follows the program headers into the new segment, to make room for one more
/// header. The headers themselves must stay where they are, or `strip` breaks the file.
fn make_room_for_header(
    content: &mut LazyContent,
    file: &mut ElfFile,
    added: &mut Extent,
) -> Option<()> {
    let encoding = file.encoding;
    let header_size = encoding.program_header_size();
    let table_size = file.segments.len() * header_size;
    let table_end = file.segments_position.checked_add(table_size)?;
    let moved = in_the_way(content, file, table_end..table_end + header_size)?;

    // Everything keeps its alignment.
    let alignment = TABLE_ALIGNMENT as usize;
    added.allocate(moved.start % alignment);
    let new = added.allocate(moved.len());
    added.size = added.size.next_multiple_of(TABLE_ALIGNMENT);

    let first = *file.loaded_segments().next()?;
    let old_address = (first.address + moved.start as u64).checked_sub(first.offset)?;
    let old_addresses = old_address..old_address + new.size;
    let new_offset = |offset: u64| offset - moved.start as u64 + new.offset;
    let new_address = |address: u64| address.wrapping_sub(old_address).wrapping_add(new.address);

    for section in read_sections(content, file)? {
        if moved.contains(&section.content.start) {
            let place = Extent {
                offset: new_offset(section.content.start as u64),
                address: new_address(section.address),
                size: section.content.len() as u64,
            };
            move_section(content, encoding, &section, place)?;
        }
    }
    for segment in &mut file.segments {
        if segment.kind == PT_PHDR {
            segment.file_size += header_size as u64;
            segment.memory_size += header_size as u64;
        } else if moved.contains(&(segment.offset as usize)) {
            segment.offset = new_offset(segment.offset);
            segment.address = new_address(segment.address);
        }
    }
    for entry in &mut file.dynamic {
        if ADDRESS_TAGS.contains(&entry.tag) && old_addresses.contains(&entry.value) {
            entry.value = new_address(entry.value);
        }
    }

    let moved_bytes = content.get(moved.start, moved.len())?;
    content.put(moved.start, vec![0; moved.len()])?;
    content.grow_to((new.offset + new.size) as usize);
    content.put(new.offset as usize, moved_bytes)
}

/// The range that must move to free the `needed` bytes: it includes every section and note segment
/// that they overlap. `None` if any of these cannot move.
fn in_the_way(content: &LazyContent, file: &ElfFile, needed: Range<usize>) -> Option<Range<usize>> {
    let mut sections = read_sections(content, file)?;
    sections.retain(|section| section.content.end > needed.start);
    sections.sort_by_key(|section| section.content.start);
    let interpreter = file.segment(PT_INTERP).map(|it| it.offset as usize);

    let mut moved = needed;
    for section in &sections {
        let start = section.content.start;
        if start >= moved.end {
            let first = file.loaded_segments().next()?;
            return (moved.end as u64 <= first.file_size && first.offset == 0).then_some(moved);
        }
        if !MOVABLE_SECTIONS.contains(&section.kind) && interpreter != Some(start) {
            return None;
        }

        moved.end = moved.end.max(section.content.end);
        for note in &file.segments {
            if note.kind == PT_NOTE && note.offset == start as u64 {
                moved.end = moved.end.max(start.checked_add(note.file_size as usize)?);
            }
        }
    }
    None
}

fn page_size(file: &ElfFile) -> Option<u64> {
    let alignments = file.loaded_segments().map(|segment| segment.alignment);
    let size = alignments.max()?.max(MIN_PAGE_SIZE);
    (size < MAX_ADDRESS).then_some(size)
}

/// An empty extent behind everything else, both in the file and in memory.
fn place_segment(file: &ElfFile, length: u64, page_size: u64) -> Option<Extent> {
    let mut end = 0;
    for segment in file.loaded_segments() {
        end = end.max(segment.address.checked_add(segment.memory_size)?);
    }
    if end > MAX_ADDRESS {
        return None;
    }

    let offset = length.next_multiple_of(TABLE_ALIGNMENT);
    let address = end.next_multiple_of(page_size) + offset % page_size;
    Some(Extent {
        offset,
        address,
        size: 0,
    })
}

/// Adds a loaded segment after the last, since loaded segments must be listed in address order.
fn add_segment(file: &mut ElfFile, extent: Extent, flags: u64, alignment: u64) -> Option<()> {
    let segments = &mut file.segments;
    let last = segments
        .iter()
        .rposition(|segment| segment.kind == PT_LOAD)?;
    let segment = Segment {
        kind: PT_LOAD,
        flags,
        offset: extent.offset,
        address: extent.address,
        file_size: extent.size,
        memory_size: extent.size,
        alignment,
    };
    segments.insert(last + 1, segment);
    Some(())
}

fn move_segment(file: &mut ElfFile, kind: u64, to: Extent) {
    for segment in &mut file.segments {
        if segment.kind == kind {
            segment.offset = to.offset;
            segment.address = to.address;
            segment.file_size = to.size;
            segment.memory_size = to.size;
        }
    }
}

/// Updates the header of a moved section.
fn move_section(
    content: &mut LazyContent,
    encoding: ElfEncoding,
    section: &SectionHeader,
    to: Extent,
) -> Option<()> {
    let fields = [
        (SH_OFFSET, to.offset),
        (SH_ADDR, to.address),
        (SH_SIZE, to.size),
    ];
    encoding.write_in_file(content, section.position, &fields)
}

/// The dynamic section's bytes, with the entry of zeroes that ends it.
fn encode_dynamic(file: &ElfFile) -> Vec<u8> {
    let encoding = file.encoding;
    let entry_size = encoding.dynamic_entry_size();

    let mut table = vec![0; (file.dynamic.len() + 1) * entry_size];
    for (bytes, entry) in table.chunks_exact_mut(entry_size).zip(&file.dynamic) {
        encoding.write(bytes, D_TAG, entry.tag);
        encoding.write(bytes, D_VAL, entry.value);
    }
    table
}

fn write_program_headers(content: &mut LazyContent, file: &ElfFile) -> Option<()> {
    let encoding = file.encoding;
    let header_size = encoding.program_header_size();

    let mut table = vec![0; file.segments.len() * header_size];
    for (header, segment) in table.chunks_exact_mut(header_size).zip(&file.segments) {
        encoding.write(header, P_TYPE, segment.kind);
        encoding.write(header, P_FLAGS, segment.flags);
        encoding.write(header, P_OFFSET, segment.offset);
        encoding.write(header, P_VADDR, segment.address);
        encoding.write(header, P_PADDR, segment.address);
        encoding.write(header, P_FILESZ, segment.file_size);
        encoding.write(header, P_MEMSZ, segment.memory_size);
        encoding.write(header, P_ALIGN, segment.alignment);
    }

    encoding.write_in_file(content, 0, &[(E_PHNUM, file.segments.len() as u64)])?;
    content.put(file.segments_position, table)
}
