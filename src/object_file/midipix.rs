//! Reads which libraries a midipix program needs. They are not in its PE import table.

use object::{File, Object, ObjectSection, ReadRef};

/// The section with one record for each library. A record's second word is the address of the name.
const LIBRARIES_SECTION: &str = ".dsometa";

/// The sizes of a word and of a record, in bytes.
const SIZES_32_BIT: (usize, usize) = (4, 48);
const SIZES_64_BIT: (usize, usize) = (8, 80);

/// The libraries' names. A damaged record is left out.
pub fn imports<'a>(file: &File<'a, impl ReadRef<'a>>) -> Vec<String> {
    let Some(section) = file.section_by_name(LIBRARIES_SECTION) else {
        return Vec::new();
    };
    let (word_size, record_size) = if file.is_64() {
        SIZES_64_BIT
    } else {
        SIZES_32_BIT
    };

    let mut names = Vec::new();
    for record in section.data().unwrap_or_default().chunks_exact(record_size) {
        let mut address = [0; 8];
        address[..word_size].copy_from_slice(&record[word_size..2 * word_size]);
        names.extend(string_at(file, u64::from_le_bytes(address)));
    }
    names
}

fn string_at<'a>(file: &File<'a, impl ReadRef<'a>>, address: u64) -> Option<String> {
    let (section, offset) = file.sections().find_map(|section| {
        let offset = address.checked_sub(section.address())?;
        (offset < section.size()).then_some((section, offset))
    })?;

    let rest = section.data().ok()?.get(offset as usize..)?;
    let name = &rest[..memchr::memchr(0, rest)?];
    (!name.is_empty()).then(|| String::from_utf8_lossy(name).into_owned())
}
