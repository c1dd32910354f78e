//! Tells which files `strip` makes smaller without harm.

use super::binary::Binary;
use super::elf::ElfFile;
use super::machine::Machine;
use object::read::pe::{ImageNtHeaders, PeFile};
use object::{LittleEndian, Object, ObjectKind, ObjectSection, ReadCache, ReadRef};
use std::fs::File;
use std::path::Path;

const DEBUG_SECTIONS: [&str; 2] = [".debug_info", ".debug_frame"];
const COFF_SYMBOL_SIZE: u64 = 18;

/// The most padding that a linker adds: it may fill a file with zeroes up to a multiple of this
/// size.
const MAX_PADDING: u64 = 4096;

/// The machine of a program or shared library that has debug information to lose.
///
/// `None` for any other file. An object file needs its symbols, a separate debug file is nothing
/// but debug information, and `strip` drops the data that follows a program's image.
pub fn strippable_machine(path: &Path) -> Option<Machine> {
    let data = ReadCache::new(File::open(path).ok()?);
    let object = object::File::parse(&data).ok()?;

    let is_linked = matches!(object.kind(), ObjectKind::Executable | ObjectKind::Dynamic);
    let mut debug_sections = DEBUG_SECTIONS.iter();
    let has_debug_information = debug_sections.any(|name| object.section_by_name(name).is_some());
    if !is_linked || !has_debug_information || lacks_code(&object) || has_appended_data(&data) {
        return None;
    }
    Binary::read(path)?.machines.first().copied()
}

/// Whether the file is what `objcopy --only-keep-debug` makes of a program.
pub fn is_debug_file(path: &Path) -> bool {
    let Ok(data) = File::open(path).map(ReadCache::new) else {
        return false;
    };
    object::File::parse(&data).is_ok_and(|object| lacks_code(&object))
}

/// Whether a path, relative to a prefix, is in a directory of code for other processors.
pub fn is_firmware(path: &Path) -> bool {
    path.iter().rev().skip(1).any(|dir| dir == "firmware")
}

/// Whether anything follows the file's image, such as a self-extractor's archive or a signature.
pub(super) fn has_appended_data<'a>(data: impl ReadRef<'a>) -> bool {
    let (Some(end), Ok(length)) = (image_end(data), data.len()) else {
        return false;
    };

    match length.saturating_sub(end) {
        0 => false,
        size if size < MAX_PADDING => {
            let rest = data.read_bytes_at(end, size).unwrap_or_default();
            rest.iter().any(|byte| *byte != 0)
        }
        _ => true,
    }
}

fn lacks_code<'a>(object: &object::File<'a, impl ReadRef<'a>>) -> bool {
    object.section_by_name(".text").is_some_and(|text| {
        let size_in_file = text.file_range().map_or(0, |(_, size)| size);
        text.size() > 0 && size_in_file == 0
    })
}

fn image_end<'a>(data: impl ReadRef<'a>) -> Option<u64> {
    match object::File::parse(data).ok()? {
        object::File::Pe32(file) => Some(pe_end(&file, data)),
        object::File::Pe64(file) => Some(pe_end(&file, data)),
        object => elf_end(&object, data),
    }
}

fn elf_end<'a, R: ReadRef<'a>>(object: &object::File<'a, R>, data: R) -> Option<u64> {
    let file = ElfFile::read(data)?;

    // The section table has one more entry than sections: it starts with an empty entry.
    let table_size = (object.sections().count() + 1) * file.encoding.section_header_size();
    let mut parts = vec![(file.sections_position as u64, table_size as u64)];
    parts.extend(object.sections().filter_map(|section| section.file_range()));
    parts.extend(file.segments.iter().map(|it| (it.offset, it.file_size)));

    let ends = parts
        .iter()
        .map(|(start, size)| start.saturating_add(*size));
    ends.max()
}

fn pe_end<'a, R: ReadRef<'a>>(file: &PeFile<'a, impl ImageNtHeaders, R>, data: R) -> u64 {
    let sections_end = file.section_table().max_section_file_offset();
    let header = file.nt_headers().file_header();
    let symbols_start = u64::from(header.pointer_to_symbol_table.get(LittleEndian));
    if symbols_start == 0 {
        return sections_end;
    }

    // The string table follows the symbols, and starts with its own size.
    let symbols = u64::from(header.number_of_symbols.get(LittleEndian));
    let names_start = symbols_start + symbols * COFF_SYMBOL_SIZE;
    let names_size = data.read_at::<[u8; 4]>(names_start).copied();
    let names_size = u32::from_le_bytes(names_size.unwrap_or_default());
    sections_end.max(names_start + u64::from(names_size))
}
