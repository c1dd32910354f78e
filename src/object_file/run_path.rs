//! Changes where an ELF file looks for its libraries.
//!
//! A new run path is written over the old one if it fits. Otherwise a longer copy of the string
//! table goes into a new segment at the end of the file. Nothing that code refers to ever moves.

use super::elf::{DynamicEntry, ElfFile};
use super::elf_layout::{DT_NEEDED, DT_RPATH, DT_RUNPATH};
use super::elf_writer::{append_string_table, write_dynamic_in_place};

/// The file with this run path. It also asks for each library by name alone, where it had a whole
/// path that `is_shipped`. `None` if the file is damaged.
pub fn with_run_path(
    original: &[u8],
    run_path: &str,
    is_shipped: impl Fn(&str) -> bool,
) -> Option<Vec<u8>> {
    let mut file = ElfFile::read(original)?;
    let old_offsets: Vec<u64> = file
        .values(DT_RUNPATH)
        .chain(file.values(DT_RPATH))
        .collect();
    let needed_offsets: Vec<u64> = file.values(DT_NEEDED).collect();

    for offset in needed_offsets {
        let path = file.string(offset)?;
        if let Some((_, name)) = path.rsplit_once('/')
            && is_shipped(&path)
        {
            // The versions of symbols refer to the same string, so it must stay where it is.
            let room = erasable_part(&mut file, offset)?;
            if name.len() < room.len() {
                room.fill(0);
                room[..name.len()].copy_from_slice(name.as_bytes());
            }
        }
    }

    let offset_in_place = overwrite(&mut file, &old_offsets, run_path);
    let mut bytes = original.to_vec();
    let table_start = file.strings_offset()? as usize;
    let table = bytes.get_mut(table_start..table_start + file.strings.len())?;
    table.copy_from_slice(&file.strings);

    if let Some(offset) = offset_in_place {
        point_to_run_path(&mut file, offset);
        write_dynamic_in_place(&mut bytes, &file)?;
    } else {
        let offset = file.strings.len() as u64;
        file.strings.extend(run_path.as_bytes());
        file.strings.push(0);
        point_to_run_path(&mut file, offset);
        append_string_table(&mut bytes, file)?;
    }
    Some(bytes)
}

/// Erases the old run paths. Returns where it put the new one, if that fits into one of them.
fn overwrite(file: &mut ElfFile, old_offsets: &[u64], run_path: &str) -> Option<u64> {
    let mut roomy = None;
    for &offset in old_offsets {
        let room = erasable_part(file, offset)?;
        room.fill(0);
        if run_path.len() < room.len() {
            roomy = Some(offset);
        }
    }

    let start = roomy? as usize;
    file.strings[start..start + run_path.len()].copy_from_slice(run_path.as_bytes());
    roomy
}

/// A path up to its last slash. The linker may have used the rest for a symbol's name as well.
fn erasable_part(file: &mut ElfFile, offset: u64) -> Option<&mut [u8]> {
    let rest = file.strings.get_mut(offset as usize..)?;
    let length = memchr::memchr(0, rest)?;
    let end = memchr::memrchr(b'/', &rest[..length]).map_or(0, |slash| slash + 1);
    Some(&mut rest[..end])
}

fn point_to_run_path(file: &mut ElfFile, offset: u64) {
    let mut had_one = false;
    for entry in &mut file.dynamic {
        if entry.tag == DT_RUNPATH || entry.tag == DT_RPATH {
            entry.value = offset;
            had_one = true;
        }
    }

    if !had_one {
        file.dynamic.push(DynamicEntry {
            tag: DT_RUNPATH,
            value: offset,
        });
    }
}
