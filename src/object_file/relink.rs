//! Gives an ELF file a new run path, and the layout that the linker would have chosen for it.
//!
//! The length of a run path decides where the tables behind the dynamic strings lie. If only tables
//! follow in that segment, they can be moved. The file then shows no trace of the old run path's
//! length.

use super::elf::{ElfFile, Segment};
use super::elf_layout::{
    DT_RPATH, DT_RUNPATH, DT_STRSZ, E_PHOFF, ElfEncoding, P_FILESZ, P_MEMSZ, PT_LOAD, SH_ADDR,
    SH_OFFSET, SH_SIZE, SHT_DYNSYM, SHT_STRTAB, WORD,
};
use super::elf_sections::{SectionHeader, read_sections};
use super::elf_writer::write_dynamic_in_place;
use object::Object;
use sha2::{Digest, Sha256};
use std::ops::Range;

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

/// The sizes of the build IDs that linkers compute: xxHash, MD5, SHA-1 and SHA-256.
const DIGEST_SIZES: [usize; 4] = [8, 16, 20, 32];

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

/// The file with the new run path. `None` if the file has code behind its strings, or is unusual in
/// any way.
pub fn relinked(original: &[u8], run_path: &str) -> Option<Vec<u8>> {
    let mut file = ElfFile::read(original)?;
    let sections = read_sections(original, file.encoding)?;
    let tables = tables_from_strings_on(&file, &sections)?;

    let mut bytes = original.to_vec();
    replace_run_path(&mut bytes, &mut file, &sections, run_path)?;
    lay_out(&mut bytes, &mut file, &sections, &tables)?;
    write_dynamic_in_place(&mut bytes, &file)?;
    Some(bytes)
}

/// Makes the build ID a digest of the file as it is now. An ID stays if it leads to a file of debug
/// information, or if its size shows that it is no digest.
pub fn renew_build_id(bytes: &mut [u8]) {
    let Some(range) = build_id_range(bytes) else {
        return;
    };

    bytes[range.clone()].fill(0);
    let digest = Sha256::digest(&*bytes);
    for (byte, new) in bytes[range].iter_mut().zip(digest) {
        *byte = new;
    }
}

fn build_id_range(bytes: &[u8]) -> Option<Range<usize>> {
    let object = object::File::parse(bytes).ok()?;
    if object.section_by_name(".gnu_debuglink").is_some() {
        return None;
    }

    let id = object.build_id().ok()??;
    if !DIGEST_SIZES.contains(&id.len()) {
        return None;
    }
    let start = id.as_ptr().addr().checked_sub(bytes.as_ptr().addr())?;
    Some(start..start + id.len())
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
    bytes: &mut [u8],
    file: &mut ElfFile,
    sections: &[SectionHeader],
    run_path: &str,
) -> Option<()> {
    let encoding = file.encoding;
    let start = file.value(DT_RUNPATH).or(file.value(DT_RPATH))?;
    let positions = positions_of_names(bytes, encoding, sections)?;

    let mut offsets = Vec::new();
    for &position in &positions {
        offsets.push(word_at(bytes, encoding, position)? as u64);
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

    for (position, offset) in positions.into_iter().zip(offsets) {
        if offset >= end {
            encoding.write(&mut bytes[position..], WORD, offset - end + new_end);
        }
    }
    for entry in &mut file.dynamic {
        if STRING_TAGS.contains(&entry.tag) && entry.value >= end {
            entry.value = entry.value - end + new_end;
        }
    }
    Some(())
}

/// The file positions at which symbols and versions hold offsets into the strings.
fn positions_of_names(
    bytes: &[u8],
    encoding: ElfEncoding,
    sections: &[SectionHeader],
) -> Option<Vec<usize>> {
    let mut positions = Vec::new();
    for section in sections {
        let layout = match section.kind {
            SHT_DYNSYM => {
                positions.extend(section.content.clone().step_by(encoding.symbol_size()));
                continue;
            }
            SHT_VERNEED => NEEDED_VERSIONS,
            SHT_VERDEF => DEFINED_VERSIONS,
            _ => continue,
        };

        let list = &bytes[..section.content.end];
        for item in linked_list(list, encoding, section.content.start, layout.next_item)? {
            positions.extend(layout.own_name.map(|field| item + field));

            let first = item + word_at(list, encoding, item + layout.first_name)?;
            let names = linked_list(list, encoding, first, layout.next_name)?;
            positions.extend(names.iter().map(|name| name + layout.name));
        }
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
    bytes: &mut [u8],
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
    encoding.write(&mut bytes[strings.position..], SH_SIZE, tail.len() as u64);
    for table in &tables[1..] {
        let offset = (start + tail.len()).checked_next_multiple_of(table.alignment)?;
        bytes.get(offset)?;
        tail.resize(offset - start, 0);
        let address = strings.address.checked_add(tail.len() as u64)?;
        tail.extend(&bytes[table.content.clone()]);

        encoding.write(&mut bytes[table.position..], SH_OFFSET, offset as u64);
        encoding.write(&mut bytes[table.position..], SH_ADDR, address);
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
    bytes[start..old_end].fill(0);
    bytes[start..new_end].copy_from_slice(&tail);
    resize_segment(bytes, file, old_end as u64, new_end as u64)
}

/// Changes the size of the segment that ends at `old_end`. `None` if it would reach into a page of
/// another segment.
fn resize_segment(bytes: &mut [u8], file: &ElfFile, old_end: u64, new_end: u64) -> Option<()> {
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

    let table = encoding.read(bytes, E_PHOFF) as usize;
    let header = &mut bytes[table + index * encoding.program_header_size()..];
    encoding.write(header, P_FILESZ, size);
    encoding.write(header, P_MEMSZ, size);
    Some(())
}
