//! Tells a program's debug information from the rest of it.

use crate::fs::{self, LazyContent};
use anyhow::Result;
use object::read::archive::ArchiveFile;
use object::{CompressionFormat, Object, ObjectSection, ReadCache, ReadRef};
use std::cell::LazyCell;
use std::io::{Read, Seek};
use std::ops::Range;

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

/// Whether a file has one of the `texts` outside its debug information, at a place that `counts`
/// accepts. `counts` gets the bytes from the place on.
pub fn has_text_in_use(
    content: &LazyContent,
    texts: &[&[u8]],
    counts: impl Fn(&[u8]) -> bool,
) -> Result<bool> {
    let used_parts = LazyCell::new(|| used_parts(content));
    let is_used = |position: u64| {
        let first_to_reach = used_parts.partition_point(|part| part.end <= position);
        used_parts
            .get(first_to_reach)
            .is_some_and(|part| part.contains(&position))
    };
    fs::has_match(content.reader(), texts, |position, rest| {
        counts(rest) && is_used(position)
    })
}

/// The parts of a file that matter when it is used, in order. That is all of it, unless it is a
/// binary.
fn used_parts(content: &LazyContent) -> Vec<Range<u64>> {
    let data = ReadCache::new(content.reader());
    let Ok(archive) = ArchiveFile::parse(&data) else {
        return used_sections(content, 0, content.length() as u64);
    };

    let mut parts = Vec::new();
    for member in archive.members().map_while(Result::ok) {
        if !member.is_thin() {
            let (start, size) = member.file_range();
            parts.extend(used_sections(content, start, size));
        }
    }
    parts
}

/// The used parts of the object file at `start`, in order.
fn used_sections(content: &LazyContent, start: u64, size: u64) -> Vec<Range<u64>> {
    let data = ReadCache::new(content.reader());
    let part = |offset: u64, size: u64| {
        let start = start.saturating_add(offset);
        start..start.saturating_add(size)
    };
    let Ok(object) = object::File::parse(data.range(start, size)) else {
        return vec![part(0, size)];
    };

    let mut parts = Vec::new();
    for section in object.sections() {
        let name = section.name().unwrap_or_default();
        if !DESCRIPTIVE_SECTIONS.iter().any(|it| name.starts_with(it)) {
            let (offset, size) = section.file_range().unwrap_or_default();
            parts.push(part(offset, size));
        }
    }
    if parts.is_empty() {
        return vec![part(0, size)];
    }

    parts.sort_unstable_by_key(|part| part.end);
    parts
}
