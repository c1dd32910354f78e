//! Writes a changed dynamic section and string table back into an ELF file.

use super::elf::{ElfFile, Segment};
use super::elf_layout::{
    D_TAG, D_VAL, DT_STRSZ, DT_STRTAB, E_PHNUM, E_PHOFF, E_SHNUM, E_SHOFF, ElfEncoding, P_ALIGN,
    P_FILESZ, P_FLAGS, P_MEMSZ, P_OFFSET, P_PADDR, P_TYPE, P_VADDR, PF_READ, PF_WRITE, PT_DYNAMIC,
    PT_GNU_PROPERTY, PT_LOAD, PT_NOTE, PT_PHDR, SH_ADDR, SH_OFFSET, SH_SIZE, SH_TYPE, SHT_DYNAMIC,
    SHT_STRTAB,
};

const MIN_PAGE_SIZE: u64 = 4096;
const TABLE_ALIGNMENT: u64 = 16;

/// An address or a page size beyond this is a sign of damage.
const MAX_ADDRESS: u64 = 1 << 48;

/// The most zeroes that are added to a file for the sake of old kernels.
const MAX_PADDING: u64 = 64 << 20;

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

/// `None` if the entries do not fit. GNU ld leaves room for a few more, but other linkers do not.
pub fn write_dynamic_in_place(bytes: &mut [u8], file: &ElfFile) -> Option<()> {
    let segment = file.segment(PT_DYNAMIC)?;
    let table = encode_dynamic(file);
    if table.len() as u64 > segment.file_size {
        return None;
    }
    write_at(bytes, segment.offset, &table)
}

/// Puts the file's string table into a new segment. The dynamic section and the program headers
/// go there too, if they have outgrown their places.
pub fn append_string_table(bytes: &mut Vec<u8>, mut file: ElfFile) -> Option<()> {
    let encoding = file.encoding;
    let dynamic_size = encode_dynamic(&file).len();
    let moves_dynamic = dynamic_size as u64 > file.segment(PT_DYNAMIC)?.file_size;
    let moves_headers = !drop_a_note(&mut file);
    let page_size = page_size(&file)?;
    let mut added = place_segment(&file, bytes.len() as u64, page_size, moves_headers)?;

    let mut headers_offset = encoding.read(bytes, E_PHOFF);
    if moves_headers {
        let headers = added.allocate((file.segments.len() + 1) * encoding.program_header_size());
        move_segment(&mut file, PT_PHDR, headers);
        headers_offset = headers.offset;
    }
    if moves_dynamic {
        let old_address = file.segment(PT_DYNAMIC)?.address;
        let dynamic = added.allocate(dynamic_size);
        move_segment(&mut file, PT_DYNAMIC, dynamic);
        move_section(bytes, encoding, SHT_DYNAMIC, old_address, dynamic);
    }

    let strings = added.allocate(file.strings.len());
    move_section(bytes, encoding, SHT_STRTAB, file.value(DT_STRTAB)?, strings);
    for entry in &mut file.dynamic {
        match entry.tag {
            DT_STRTAB => entry.value = strings.address,
            DT_STRSZ => entry.value = strings.size,
            _ => {}
        }
    }

    // The dynamic linker writes to the dynamic section.
    let flags = if moves_dynamic {
        PF_READ | PF_WRITE
    } else {
        PF_READ
    };
    add_segment(&mut file, added, flags, page_size)?;

    bytes.resize((added.offset + added.size) as usize, 0);
    write_at(bytes, strings.offset, &file.strings)?;
    write_dynamic_in_place(bytes, &file)?;
    write_program_headers(bytes, &file, headers_offset)
}

/// Frees a program header, so that the table can stay where tools such as `strip` expect it. Linux
/// needs no note to run a program, but other systems do. Returns whether there was one to drop.
fn drop_a_note(file: &mut ElfFile) -> bool {
    let interpreter = file.interpreter.as_deref();
    if interpreter.is_some_and(|path| !path.contains("/ld-linux") && !path.contains("/ld-musl")) {
        return false;
    }

    // The note with the processor's features has a second header, and so is not even lost.
    let property_offset = file.segment(PT_GNU_PROPERTY).map(|segment| segment.offset);
    let is_note = |segment: &Segment| segment.kind == PT_NOTE;
    let is_repeated =
        |segment: &Segment| is_note(segment) && Some(segment.offset) == property_offset;

    let repeated = file.segments.iter().position(is_repeated);
    let Some(position) = repeated.or(file.segments.iter().position(is_note)) else {
        return false;
    };
    file.segments.remove(position);
    true
}

fn page_size(file: &ElfFile) -> Option<u64> {
    let alignments = file.loaded_segments().map(|segment| segment.alignment);
    let size = alignments.max()?.max(MIN_PAGE_SIZE);
    (size < MAX_ADDRESS).then_some(size)
}

/// An empty extent behind everything else, both in the file and in memory.
fn place_segment(file: &ElfFile, length: u64, page_size: u64, has_headers: bool) -> Option<Extent> {
    let mut end = 0;
    for segment in file.loaded_segments() {
        end = end.max(segment.address.checked_add(segment.memory_size)?);
    }
    if end > MAX_ADDRESS {
        return None;
    }

    let mut offset = length.next_multiple_of(TABLE_ALIGNMENT);
    let mut address = end.next_multiple_of(page_size) + offset % page_size;

    // Before Linux 5.18, a program's headers must be as far from its start in memory as in the file.
    if has_headers && file.interpreter.is_some() {
        let first = file.loaded_segments().next()?;
        let base = first.address.checked_sub(first.offset)?;
        let padding = (address - base).saturating_sub(offset);
        if padding <= MAX_PADDING {
            offset += padding;
            address = base + offset;
        }
    }
    Some(Extent {
        offset,
        address,
        size: 0,
    })
}

/// The loaded segments must be listed in the order of their addresses.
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

/// Linkers and debuggers find the tables through the section headers, if the file has any.
fn move_section(bytes: &mut [u8], encoding: ElfEncoding, kind: u64, address: u64, to: Extent) {
    let start = encoding.read(bytes, E_SHOFF) as usize;
    let count = encoding.read(bytes, E_SHNUM) as usize;
    let table = bytes.get_mut(start..).unwrap_or_default();

    for header in table
        .chunks_exact_mut(encoding.section_header_size())
        .take(count)
    {
        if encoding.read(header, SH_TYPE) == kind && encoding.read(header, SH_ADDR) == address {
            encoding.write(header, SH_OFFSET, to.offset);
            encoding.write(header, SH_ADDR, to.address);
            encoding.write(header, SH_SIZE, to.size);
        }
    }
}

/// With the entry of zeroes that ends the table.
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

fn write_program_headers(bytes: &mut [u8], file: &ElfFile, offset: u64) -> Option<()> {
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

    encoding.write(bytes, E_PHOFF, offset);
    encoding.write(bytes, E_PHNUM, file.segments.len() as u64);
    write_at(bytes, offset, &table)
}

fn write_at(bytes: &mut [u8], offset: u64, content: &[u8]) -> Option<()> {
    let rest = bytes.get_mut(offset as usize..)?;
    rest.get_mut(..content.len())?.copy_from_slice(content);
    Some(())
}
