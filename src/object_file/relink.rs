//! Gives an ELF file a new run path, and the layout that the linker would have chosen for it.
//!
//! The length of a run path decides where the tables behind the dynamic strings lie. If only tables
//! follow in that segment, they can be moved. The file then shows no trace of the old run path's
//! length.

use super::elf::{ElfFile, Segment};
use super::elf_layout::{
    DT_RPATH, DT_RUNPATH, DT_STRSZ, ElfEncoding, P_FILESZ, P_MEMSZ, PT_LOAD, SH_ADDR, SH_OFFSET,
    SH_SIZE, SHT_DYNSYM, SHT_STRTAB, WORD,
};
use super::elf_sections::{SectionHeader, read_sections};
use super::elf_writer::write_dynamic_in_place;
use crate::fs::LazyContent;

const SHT_VERDEF: u64 = 0x6fff_fffd;
const SHT_VERNEED: u64 = 0x6fff_fffe;

/// The sections that only the dynamic section refers to: three kinds of relocations, and symbol
/// versions.
const MOVABLE_SECTIONS: [u64; 6] = [4, 9, 19, SHT_VERDEF, SHT_VERNEED, 0x6fff_ffff];

/// The dynamic entries that hold the addresses of the movable sections.
const ADDRESS_TAGS: [u64; 7] = [7, 17, 23, 36, 0x6fff_fff0, 0x6fff_fffc, 0x6fff_fffe];

/// The dynamic entries that hold an offset into the strings: libraries, run paths and filters.
const STRING_TAGS: [u64; 9] = [
    1,
    14,
    DT_RPATH,
    DT_RUNPATH,
    0x6fff_fefa,
    0x6fff_fefb,
    0x6fff_fefc,
    0x7fff_fffd,
    0x7fff_ffff,
];

/// The field offsets in a list of symbol versions. Each item of the list has a list of names.
struct VersionLayout {
    own_name: Option<usize>,
    first_name: usize,
    next_item: usize,
    name: usize,
    next_name: usize,
}

const NEEDED_VERSIONS: VersionLayout = VersionLayout {
    own_name: Some(4),
    first_name: 8,
    next_item: 12,
    name: 8,
    next_name: 12,
};

const DEFINED_VERSIONS: VersionLayout = VersionLayout {
    own_name: None,
    first_name: 12,
    next_item: 16,
    name: 0,
    next_name: 4,
};

/// A table of symbols or of versions, whose names are in the dynamic strings.
struct NamingTable {
    /// Where the table is in the file.
    start: usize,
    bytes: Vec<u8>,
    names: Vec<NameField>,
}

struct NameField {
    /// Where the field is in its table.
    position: usize,
    /// Where the name is in the strings.
    offset: u64,
}

/// The file with the new run path. `None` if the file has code behind its strings, or is unusual in
/// any way.
pub fn relinked(original: &LazyContent, run_path: &str) -> Option<LazyContent> {
    let mut file = ElfFile::of(original)?;
    let sections = read_sections(original, &file)?;
    let tables = tables_from_strings_on(&file, &sections)?;

    let mut content = original.clone();
    replace_run_path(&mut content, &mut file, &sections, run_path)?;
    lay_out(&mut content, &mut file, &sections, &tables)?;
    write_dynamic_in_place(&mut content, &file)?;
    Some(content)
}

/// The dynamic strings, and then each section that follows them in their segment.
fn tables_from_strings_on<'a>(
    file: &ElfFile,
    sections: &'a [SectionHeader],
) -> Option<Vec<&'a SectionHeader>> {
    let start = file.strings_offset()?;
    let end_of = |segment: &Segment| segment.offset.saturating_add(segment.file_size);
    let segment = file
        .loaded_segments()
        .find(|segment| segment.offset <= start && start < end_of(segment))?;
    let tail = start as usize..end_of(segment) as usize;

    let mut tables: Vec<&SectionHeader> = sections.iter().collect();
    tables.retain(|section| tail.contains(&section.content.start));
    tables.sort_by_key(|section| section.content.start);
    let (strings, others) = tables.split_first()?;

    let overlaps_tail = |other: &&Segment| other.offset < end_of(segment) && start < end_of(other);
    let is_plain = strings.kind == SHT_STRTAB
        && strings.content == (tail.start..tail.start + file.strings.len())
        && others
            .iter()
            .all(|table| MOVABLE_SECTIONS.contains(&table.kind))
        && tables.last()?.content.end == tail.end
        && segment.file_size == segment.memory_size
        && file.segments.iter().filter(overlaps_tail).count() == 1;
    is_plain.then_some(tables)
}

/// Changes the file's strings, and every offset into them.
fn replace_run_path(
    content: &mut LazyContent,
    file: &mut ElfFile,
    sections: &[SectionHeader],
    run_path: &str,
) -> Option<()> {
    let encoding = file.encoding;
    let start = file.value(DT_RUNPATH).or(file.value(DT_RPATH))?;
    let tables = naming_tables(content, encoding, sections)?;

    let mut offsets = Vec::new();
    for table in &tables {
        offsets.extend(table.names.iter().map(|name| name.offset));
    }
    for entry in &file.dynamic {
        let is_run_path = entry.tag == DT_RPATH || entry.tag == DT_RUNPATH;
        if STRING_TAGS.contains(&entry.tag) && !(is_run_path && entry.value == start) {
            offsets.push(entry.value);
        }
    }

    // Also drop the bytes that an install has left over from a longer run path.
    let later = offsets.iter().copied().filter(|offset| *offset >= start);
    let end = later.min().unwrap_or(file.strings.len() as u64);
    let old = file.strings.get(start as usize..end as usize)?;
    let stands_alone = file.strings.get(start.checked_sub(1)? as usize) == Some(&0);
    if !stands_alone || old.last() != Some(&0) {
        return None;
    }

    let new_end = start + run_path.len() as u64 + 1;
    let new_text = run_path.bytes().chain([0]);
    file.strings.splice(start as usize..end as usize, new_text);

    for mut table in tables {
        for name in table.names.iter().filter(|name| name.offset >= end) {
            let field = &mut table.bytes[name.position..];
            encoding.write(field, WORD, name.offset - end + new_end);
        }
        content.put(table.start, table.bytes)?;
    }
    for entry in &mut file.dynamic {
        if STRING_TAGS.contains(&entry.tag) && entry.value >= end {
            entry.value = entry.value - end + new_end;
        }
    }
    Some(())
}

fn naming_tables(
    content: &LazyContent,
    encoding: ElfEncoding,
    sections: &[SectionHeader],
) -> Option<Vec<NamingTable>> {
    let mut tables = Vec::new();
    for section in sections {
        if ![SHT_DYNSYM, SHT_VERNEED, SHT_VERDEF].contains(&section.kind) {
            continue;
        }

        let start = section.content.start;
        let bytes = content.get(start, section.content.len())?;
        let positions = match section.kind {
            SHT_VERNEED => positions_of_names(&bytes, encoding, NEEDED_VERSIONS)?,
            SHT_VERDEF => positions_of_names(&bytes, encoding, DEFINED_VERSIONS)?,
            _ => (0..bytes.len()).step_by(encoding.symbol_size()).collect(),
        };

        let mut names = Vec::new();
        for position in positions {
            let offset = word_at(&bytes, encoding, position)? as u64;
            names.push(NameField { position, offset });
        }
        tables.push(NamingTable {
            start,
            bytes,
            names,
        });
    }
    Some(tables)
}

/// The positions at which a list of symbol versions holds offsets into the strings.
fn positions_of_names(
    list: &[u8],
    encoding: ElfEncoding,
    layout: VersionLayout,
) -> Option<Vec<usize>> {
    let mut positions = Vec::new();
    for item in linked_list(list, encoding, 0, layout.next_item)? {
        positions.extend(layout.own_name.map(|field| item + field));

        let first = item + word_at(list, encoding, item + layout.first_name)?;
        let names = linked_list(list, encoding, first, layout.next_name)?;
        positions.extend(names.iter().map(|name| name + layout.name));
    }
    Some(positions)
}

/// The positions of a linked list's items. Each item has, at offset `link`, the distance to the
/// next item.
fn linked_list(
    bytes: &[u8],
    encoding: ElfEncoding,
    first: usize,
    link: usize,
) -> Option<Vec<usize>> {
    let mut items = Vec::new();
    let mut item = first;
    loop {
        items.push(item);
        match word_at(bytes, encoding, item + link)? {
            0 => return Some(items),
            distance => item += distance,
        }
    }
}

fn word_at(bytes: &[u8], encoding: ElfEncoding, position: usize) -> Option<usize> {
    let word = bytes.get(position..)?.get(..size_of::<u32>())?;
    Some(encoding.read(word, WORD) as usize)
}

/// Writes the new strings, and the other `tables` right behind them.
fn lay_out(
    content: &mut LazyContent,
    file: &mut ElfFile,
    sections: &[SectionHeader],
    tables: &[&SectionHeader],
) -> Option<()> {
    let encoding = file.encoding;
    let strings = tables.first()?;
    let start = strings.content.start;
    let old_end = tables.last()?.content.end;
    let old_entries = file.dynamic.clone();

    let mut tail = file.strings.clone();
    encoding.write_in_file(content, strings.position, &[(SH_SIZE, tail.len() as u64)])?;
    for table in &tables[1..] {
        let offset = (start + tail.len()).checked_next_multiple_of(table.alignment)?;
        if offset >= content.length() {
            return None;
        }
        tail.resize(offset - start, 0);
        let address = strings.address.checked_add(tail.len() as u64)?;
        tail.extend(content.get(table.content.start, table.content.len())?);

        let fields = [(SH_OFFSET, offset as u64), (SH_ADDR, address)];
        encoding.write_in_file(content, table.position, &fields)?;
        for (entry, old) in file.dynamic.iter_mut().zip(&old_entries) {
            if ADDRESS_TAGS.contains(&old.tag) && old.value == table.address {
                entry.value = address;
            }
        }
    }
    for entry in &mut file.dynamic {
        if entry.tag == DT_STRSZ {
            entry.value = file.strings.len() as u64;
        }
    }

    let new_end = start + tail.len();
    let later_starts = sections.iter().map(|section| section.content.start);
    if new_end > later_starts.filter(|offset| *offset >= old_end).min()? {
        return None;
    }
    tail.resize(new_end.max(old_end) - start, 0);
    content.put(start, tail)?;
    resize_segment(content, file, old_end as u64, new_end as u64)
}

/// Changes the size of the segment that ends at `old_end`. `None` if it would reach into a page of
/// another segment.
fn resize_segment(
    content: &mut LazyContent,
    file: &ElfFile,
    old_end: u64,
    new_end: u64,
) -> Option<()> {
    let encoding = file.encoding;
    let index = file.segments.iter().position(|segment| {
        segment.kind == PT_LOAD && segment.offset.checked_add(segment.file_size) == Some(old_end)
    })?;
    let segment = file.segments[index];
    let size = new_end - segment.offset;

    let end_in_memory = segment.address.checked_add(size)?;
    for other in file.loaded_segments() {
        let first_page = other.address - other.address % other.alignment.max(1);
        if other.address > segment.address && first_page < end_in_memory {
            return None;
        }
    }

    let position = file.segments_position + index * encoding.program_header_size();
    encoding.write_in_file(content, position, &[(P_FILESZ, size), (P_MEMSZ, size)])
}
