//! Reads ELF and PE files. Any other file, or one that cannot be read, has no imports and no
//! sections.

use object::{Object, ReadCache};
use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;

const DEBUG_SECTIONS: [&str; 2] = [".debug_info", ".debug_frame"];

type ParsedObject<'a> = object::File<'a, &'a ReadCache<File>>;

/// The names of the shared libraries that the file needs.
pub fn imports(path: &Path) -> BTreeSet<String> {
    with_parsed(path, imported_libraries).unwrap_or_default()
}

/// Whether stripping the file would remove debugging information.
pub fn has_debug_sections(path: &Path) -> bool {
    with_parsed(path, has_any_debug_section).unwrap_or(false)
}

/// Reads only those parts of the file that `examine` asks for.
fn with_parsed<T>(path: &Path, examine: fn(&ParsedObject) -> T) -> Option<T> {
    let data = ReadCache::new(File::open(path).ok()?);
    let object = object::File::parse(&data).ok()?;
    Some(examine(&object))
}

/// The list ends at the first entry that is damaged.
fn imported_libraries(object: &ParsedObject) -> BTreeSet<String> {
    let Ok(libraries) = object.import_libraries() else {
        return BTreeSet::new();
    };
    libraries
        .map_while(Result::ok)
        .map(|library| String::from_utf8_lossy(library.name()).into_owned())
        .collect()
}

fn has_any_debug_section(object: &ParsedObject) -> bool {
    DEBUG_SECTIONS
        .iter()
        .any(|name| object.section_by_name(name).is_some())
}
