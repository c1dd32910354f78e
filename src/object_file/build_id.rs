//! Renews the build ID of an ELF file that has been changed.

use super::elf::ElfFile;
use super::elf_layout::{PT_NOTE, SHT_NOTE};
use super::elf_sections::read_sections;
use crate::digest;
use crate::fs::LazyContent;
use anyhow::{Context, Result};
use memchr::memmem;
use object::{Object, ReadCache};
use std::ops::Range;

/// The sizes of the build IDs that linkers compute: xxHash, MD5, SHA-1 and SHA-256.
const DIGEST_SIZES: [usize; 4] = [8, 16, 20, 32];

/// The name of the ID's note, which stands right before the ID.
const NOTE_NAME: &[u8] = b"GNU\0";

/// Makes the build ID a digest of the file as it is now. An ID stays if it leads to a file of debug
/// information, or if its size shows that it is no digest.
pub fn renew_build_id(content: &mut LazyContent) -> Result<()> {
    let Some(place) = renewable_id(content).and_then(|id| place_of(&id, content)) else {
        return Ok(());
    };
    let write_id = |content: &mut LazyContent, id: &[u8]| {
        let written = content.put(place.start, id[..place.len()].into());
        written.context("the build ID lies outside the file")
    };

    write_id(content, &vec![0; place.len()])?;
    let sha256 = digest::of_reader(content.reader(), |_| {})?;
    write_id(content, &hex::decode(sha256)?)
}

fn renewable_id(content: &LazyContent) -> Option<Vec<u8>> {
    let data = ReadCache::new(content.reader());
    let object = object::File::parse(&data).ok()?;
    if object.section_by_name(".gnu_debuglink").is_some() {
        return None;
    }

    let id = object.build_id().ok()??;
    DIGEST_SIZES.contains(&id.len()).then(|| id.into())
}

/// Where the ID is. A file may list its notes as sections, as segments, or as both.
fn place_of(id: &[u8], content: &LazyContent) -> Option<Range<usize>> {
    let file = ElfFile::of(content)?;

    let mut note_lists = Vec::new();
    for section in read_sections(content, &file).unwrap_or_default() {
        if section.kind == SHT_NOTE {
            note_lists.push((section.content.start, section.content.len()));
        }
    }
    for segment in &file.segments {
        if segment.kind == PT_NOTE {
            note_lists.push((segment.offset as usize, segment.file_size as usize));
        }
    }

    let named_id = [NOTE_NAME, id].concat();
    note_lists.into_iter().find_map(|(position, size)| {
        let offset = memmem::find(&content.get(position, size)?, &named_id)?;
        let start = position + offset + NOTE_NAME.len();
        Some(start..start + id.len())
    })
}
