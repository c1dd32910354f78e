//! Shortens the paths in an ELF file's table of dynamic strings, where they stand.
//!
//! That table holds the run path, the names of libraries, and whatever is left of a run path that
//! an install has removed.

use object::{Object, ObjectSection};
use std::ops::Range;

/// Replaces each string for which `shorten` gives a new one that fits. True if it replaced any.
pub fn shorten_dynamic_paths(file: &mut [u8], shorten: impl Fn(&str) -> Option<String>) -> bool {
    let Some(table) = table_range(file).and_then(|range| file.get_mut(range)) else {
        return false;
    };

    let mut has_changed = false;
    for string in table.split_mut(|byte| *byte == 0) {
        // The linker lets a symbol's name share the end of another string. No name holds a slash,
        // so what follows the last one stays.
        let Some(last_slash) = string.iter().rposition(|byte| *byte == b'/') else {
            continue;
        };

        let new_text = str::from_utf8(string).ok().and_then(&shorten);
        if let Some(new_text) = new_text
            && new_text.len() <= last_slash
        {
            string[..=last_slash].fill(0);
            string[..new_text.len()].copy_from_slice(new_text.as_bytes());
            has_changed = true;
        }
    }
    has_changed
}

fn table_range(file: &[u8]) -> Option<Range<usize>> {
    let object = object::File::parse(file).ok()?;
    let (offset, size) = object.section_by_name(".dynstr")?.file_range()?;

    let start = usize::try_from(offset).ok()?;
    let end = start.checked_add(usize::try_from(size).ok()?)?;
    Some(start..end)
}
