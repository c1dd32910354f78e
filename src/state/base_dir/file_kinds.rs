//! Recognises the files that compilers, editors and other tools write, and that nobody edits.

use crate::text;
use object::read::ReadCache;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The names of bookkeeping files: files that tools keep for themselves, and update on every run.
const BOOKKEEPING_NAMES: &[&str] = &[
    ".crossmill-unpatched",
    ".deps",
    ".dirstamp",
    ".git",
    ".ninja_deps",
    ".ninja_log",
    ".unpacking",
    "CMakeFiles",
    "__pycache__",
    "autom4te.cache",
    "install_manifest.txt",
    "meson-info",
    "meson-logs",
    "meson-private",
];

/// The suffixes of compiled objects.
const OBJECT_SUFFIXES: &[&str] = &[".o", ".obj", ".rlib"];

/// The suffixes of the files that a compiler or libtool writes along with an object.
const COMPANION_SUFFIXES: &[&str] = &[
    ".lo", ".o.d", ".Po", ".Plo", ".Tpo", ".dwo", ".gch", ".gcno", ".rmeta",
];

/// The suffixes of the other files that editors, `patch` and a manual `make` leave behind.
const LEFTOVER_SUFFIXES: &[&str] = &[
    "~",
    ".swp",
    ".swo",
    ".orig",
    ".rej",
    ".a",
    ".la",
    ".pyc",
    ".gcda",
    "config.log",
    "config.status",
];

/// Where libtool keeps what it has compiled.
const LIBTOOL_DIR: &str = ".libs";

/// How ELF and PE files start, and archives of either.
const MACHINE_CODE_MAGIC: [&[u8]; 3] = [b"\x7fELF", b"MZ", b"!<arch>"];

const BYTES_EXAMINED: u64 = 8000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileNature {
    Text,
    MachineCode,
    /// Any other binary file, such as a picture.
    Data,
}

/// Whether the path is, or lies in, a tool's own record of its work.
pub fn is_bookkeeping(path: &Path) -> bool {
    path.iter()
        .any(|name| BOOKKEEPING_NAMES.iter().any(|it| name == *it))
}

/// Whether its name shows that a tool has written the file.
pub fn is_leftover(path: &Path) -> bool {
    is_bookkeeping(path)
        || is_named_as_object(path)
        || is_companion_of_object(path)
        || ends_with_any(path, LEFTOVER_SUFFIXES)
        || path.iter().any(|name| name == LIBTOOL_DIR)
}

pub fn is_named_as_object(path: &Path) -> bool {
    ends_with_any(path, OBJECT_SUFFIXES)
}

pub fn is_companion_of_object(path: &Path) -> bool {
    ends_with_any(path, COMPANION_SUFFIXES)
}

/// Whether an object or archive is complete. The check parses its tables, which compilers write
/// last.
pub fn is_whole_object(path: &Path) -> bool {
    let Ok(file) = File::open(path) else {
        return false;
    };
    let content = ReadCache::new(file);
    object::File::parse(&content).is_ok()
        || object::read::archive::ArchiveFile::parse(&content).is_ok()
}

fn ends_with_any(path: &Path, suffixes: &[&str]) -> bool {
    let name = path.as_os_str().as_encoded_bytes();
    suffixes
        .iter()
        .any(|suffix| name.ends_with(suffix.as_bytes()))
}

/// Classifies a regular file by its first bytes. `None` if it cannot be read.
pub fn nature_of(path: &Path) -> Option<FileNature> {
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
