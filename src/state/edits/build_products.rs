//! Recognises the files that compilers, editors and other tools write, and that nobody edits.

use crate::{fs, text};
use std::fs::{File, Metadata};
use std::io::Read;
use std::path::Path;

/// How the names of the files end that editors, `patch` and a `make` by hand leave behind.
const LEFTOVER_SUFFIXES: &[&str] = &[
    "~",
    ".swp",
    ".swo",
    ".orig",
    ".rej",
    ".o",
    ".o.d",
    ".a",
    ".lo",
    ".la",
    ".Po",
    ".Plo",
    ".Tpo",
    ".pyc",
    ".gch",
    ".gcda",
    ".gcno",
    ".ninja_deps",
    ".ninja_log",
    "config.log",
    "config.status",
];

/// The directories that tools keep for themselves.
const TOOL_DIRS: &[&str] = &[
    ".git",
    ".deps",
    ".libs",
    "autom4te.cache",
    "CMakeFiles",
    "meson-info",
    "meson-logs",
    "meson-private",
    ".unpacking",
    ".crossmill-unpatched",
];

/// How ELF and PE files start, and archives of either.
const MACHINE_CODE_MAGIC: [&[u8]; 3] = [b"\x7fELF", b"MZ", b"!<arch>"];

const BYTES_EXAMINED: u64 = 8000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileNature {
    Text,
    MachineCode,
    /// Any other binary file, such as a picture.
    Data,
}

/// Goes by the name alone.
pub(super) fn is_leftover(path: &Path, meta: &Metadata) -> bool {
    let name = fs::file_name(path);
    if meta.is_dir() {
        TOOL_DIRS.contains(&name.as_str())
    } else {
        LEFTOVER_SUFFIXES
            .iter()
            .any(|suffix| name.ends_with(suffix))
    }
}

/// Goes by the start of a regular file. `None` if it cannot be read.
pub(super) fn nature_of(path: &Path) -> Option<FileNature> {
    let mut start = Vec::new();
    let file = File::open(path).ok()?;
    file.take(BYTES_EXAMINED).read_to_end(&mut start).ok()?;

    let has_magic = MACHINE_CODE_MAGIC
        .iter()
        .any(|magic| start.starts_with(magic));
    if !text::is_binary(&start) {
        Some(FileNature::Text)
    } else if has_magic {
        Some(FileNature::MachineCode)
    } else {
        Some(FileNature::Data)
    }
}
