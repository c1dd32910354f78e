//! Changes where an ELF file looks for its libraries.
//!
//! A new run path is written over the old run path, or into other free bytes of the dynamic
//! strings. Nothing that code refers to ever moves.

use super::elf::{DynamicEntry, ElfFile};
use super::elf_layout::{DT_MIPS_RLD_MAP_REL, DT_RPATH, DT_RUNPATH, EM_MIPS};
use super::elf_writer::{append_string_table, can_grow, write_dynamic_in_place};
use super::relink::relinked;
use super::strippable::has_appended_data;
use crate::fs::LazyContent;
use memchr::memmem;
use object::ReadCache;

/// How far [`set_run_path`] may change a file's layout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LayoutChange {
    None,
    /// The tables behind the strings may move to where the linker would have put them.
    AsLinked,
    /// If the file has no room, it may get a new segment where that is known to be safe.
    NewSegment,
}

/// The file with this run path, or without one if `run_path` is empty. `None` if the file cannot be
/// changed safely.
pub fn set_run_path(
    original: &LazyContent,
    run_path: &str,
    change: LayoutChange,
) -> Option<LazyContent> {
    if change == LayoutChange::AsLinked
        && let Some(content) = relinked(original, run_path)
    {
        return Some(content);
    }

    let mut file = ElfFile::of(original)?;
    let old_entries = file.dynamic.iter().filter(|entry| is_run_path(entry));
    let old_offsets: Vec<usize> = old_entries.map(|entry| entry.value as usize).collect();
    for &offset in &old_offsets {
        erasable_part(file.strings.get_mut(offset..)?).fill(0);
    }

    let mut content = original.clone();
    if run_path.is_empty() {
        remove_run_path(&mut file);
    } else if let Some(offset) = free_bytes(&file.strings, &old_offsets, run_path.len()) {
        file.strings[offset..offset + run_path.len()].copy_from_slice(run_path.as_bytes());
        point_to_run_path(&mut file, offset);
    } else {
        let may_grow = change == LayoutChange::NewSegment && can_grow(&file);
        if !may_grow || has_appended_data(&ReadCache::new(original.reader())) {
            return None;
        }

        write_strings(&mut content, &file)?;
        let offset = file.strings.len();
        file.strings.extend(run_path.bytes().chain([0]));
        point_to_run_path(&mut file, offset);
        append_string_table(&mut content, file)?;
        return Some(content);
    }

    write_strings(&mut content, &file)?;
    write_dynamic_in_place(&mut content, &file)?;
    Some(content)
}

/// Replaces each path in the dynamic strings by the result of `shorten`, if that fits. The paths
/// are run paths, libraries, and the remains of run paths that an install has replaced. `None` if
/// no path changed.
pub fn shorten_dynamic_paths(
    original: &LazyContent,
    shorten: impl Fn(&str) -> Option<String>,
) -> Option<LazyContent> {
    let mut file = ElfFile::of(original)?;

    let mut has_changed = false;
    for string in file.strings.split_mut(|byte| *byte == 0) {
        if !string.contains(&b'/') {
            continue;
        }

        let new_text = str::from_utf8(string).ok().and_then(&shorten);
        let room = erasable_part(string);
        if let Some(new_text) = new_text
            && new_text.len() < room.len()
        {
            room.fill(0);
            room[..new_text.len()].copy_from_slice(new_text.as_bytes());
            has_changed = true;
        }
    }
    if !has_changed {
        return None;
    }

    let mut content = original.clone();
    write_strings(&mut content, &file)?;
    Some(content)
}

fn is_run_path(entry: &DynamicEntry) -> bool {
    entry.tag == DT_RUNPATH || entry.tag == DT_RPATH
}

/// The first string up to its last slash. The linker may have used the rest for a symbol's name.
fn erasable_part(strings: &mut [u8]) -> &mut [u8] {
    let length = memchr::memchr(0, strings).unwrap_or(strings.len());
    let end = memchr::memrchr(b'/', &strings[..length]).map_or(0, |slash| slash + 1);
    &mut strings[..end]
}

/// Where a text of this length fits: in the place of an old run path, or else in any run of zeroes.
fn free_bytes(strings: &[u8], old_offsets: &[usize], length: usize) -> Option<usize> {
    // Two more zeroes are needed: to end the previous string, and to end the text.
    let needed = vec![0; length + 2];

    let mut old = old_offsets.iter().copied();
    let in_place = old.rfind(|offset| strings[*offset..].starts_with(&needed[1..]));
    in_place.or_else(|| Some(memmem::find(strings, &needed)? + 1))
}

fn write_strings(content: &mut LazyContent, file: &ElfFile) -> Option<()> {
    content.put(file.strings_offset()? as usize, file.strings.clone())
}

fn point_to_run_path(file: &mut ElfFile, offset: usize) {
    let value = offset as u64;
    if !file.dynamic.iter().any(is_run_path) {
        // A library gets `DT_RPATH`, since a `DT_RUNPATH` would disable the `DT_RPATH` of the
        // program that loads it.
        let is_program = file.interpreter.is_some();
        let tag = if is_program { DT_RUNPATH } else { DT_RPATH };
        file.dynamic.push(DynamicEntry { tag, value });
    }

    for entry in file.dynamic.iter_mut().filter(|entry| is_run_path(entry)) {
        entry.value = value;
    }
}

fn remove_run_path(file: &mut ElfFile) {
    let entry_size = file.encoding.dynamic_entry_size() as u64;
    let is_mips = file.machine_number == EM_MIPS;

    let mut moved_by = 0;
    file.dynamic.retain_mut(|entry| {
        if is_run_path(entry) {
            moved_by += entry_size;
            return false;
        }
        // This MIPS entry holds an offset from its own position, so it changes when the entry
        // moves.
        if is_mips && entry.tag == DT_MIPS_RLD_MAP_REL {
            entry.value = entry.value.wrapping_add(moved_by);
        }
        true
    });
}
