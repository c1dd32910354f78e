//! Tells a program's debug information from the rest of it.

use object::{Object, ReadCache};
use std::fs::File;
use std::path::Path;

const DEBUG_SECTIONS: [&str; 2] = [".debug_info", ".debug_frame"];

/// Whether stripping the file would remove debugging information.
pub fn has_debug_sections(path: &Path) -> bool {
    let Ok(data) = File::open(path).map(ReadCache::new) else {
        return false;
    };
    let Ok(object) = object::File::parse(&data) else {
        return false;
    };

    DEBUG_SECTIONS
        .iter()
        .any(|name| object.section_by_name(name).is_some())
}
