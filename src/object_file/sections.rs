//! Tells a program's debug information from the rest of it.

use object::read::archive::ArchiveFile;
use object::{CompressionFormat, Object, ObjectSection, ReadCache, ReadRef};
use std::io::{Read, Seek};

/// The name prefixes of the sections that only describe how the code was built.
const DESCRIPTIVE_SECTIONS: [&str; 7] = [
    ".comment",
    ".debug",
    ".GCC.command",
    ".gnu.lto",
    ".stab",
    ".strtab",
    ".zdebug",
];

/// The name prefixes of the sections that are compressed without having the flag for it.
const COMPRESSED_SECTIONS: [&str; 3] = [".gnu.lto", ".gnu_debugdata", ".zdebug"];

/// Whether a binary, or a member of a static archive, has a compressed section, which a text search
/// cannot look into.
pub fn has_compressed_sections(file: impl Read + Seek) -> bool {
    let file = ReadCache::new(file);
    let Ok(archive) = ArchiveFile::parse(&file) else {
        return has_compressed_section(&file);
    };

    let mut members = archive.members().map_while(Result::ok);
    members.any(|member| {
        let (start, size) = member.file_range();
        has_compressed_section(file.range(start, size))
    })
}

fn has_compressed_section<'a>(bytes: impl ReadRef<'a>) -> bool {
    let Ok(object) = object::File::parse(bytes) else {
        return false;
    };

    object.sections().any(|section| {
        let name = section.name().unwrap_or_default();
        let format = section.compressed_file_range().map(|range| range.format);
        COMPRESSED_SECTIONS
            .iter()
            .any(|start| name.starts_with(start))
            || format.is_ok_and(|format| format != CompressionFormat::None)
    })
}

/// The parts of a file that matter when it is used. That is all of it, unless it is a binary.
pub fn without_debug_information(bytes: &[u8]) -> Vec<&[u8]> {
    let Ok(archive) = ArchiveFile::parse(bytes) else {
        return used_sections(bytes);
    };

    let mut parts = Vec::new();
    for member in archive.members().map_while(Result::ok) {
        parts.extend(used_sections(member.data(bytes).unwrap_or_default()));
    }
    parts
}

fn used_sections(bytes: &[u8]) -> Vec<&[u8]> {
    let mut parts = Vec::new();
    if let Ok(object) = object::File::parse(bytes) {
        for section in object.sections() {
            let name = section.name().unwrap_or_default();
            if !DESCRIPTIVE_SECTIONS
                .iter()
                .any(|start| name.starts_with(start))
            {
                parts.push(section.data().unwrap_or_default());
            }
        }
    }

    if parts.is_empty() { vec![bytes] } else { parts }
}
