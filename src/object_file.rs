//! Reads ELF and PE files.

use object::{Object, ReadCache};
use std::collections::BTreeSet;
use std::path::Path;

fn inspect<T: Default>(
    path: &Path,
    look: impl FnOnce(&object::File<&ReadCache<std::fs::File>>) -> T,
) -> T {
    let Ok(cache) = std::fs::File::open(path).map(ReadCache::new) else {
        return T::default();
    };
    object::File::parse(&cache)
        .map(|file| look(&file))
        .unwrap_or_default()
}

pub fn imports(path: &Path) -> BTreeSet<String> {
    inspect(path, |file| {
        let libraries = file
            .import_libraries()
            .into_iter()
            .flatten()
            .map_while(Result::ok);
        libraries
            .map(|library| String::from_utf8_lossy(library.name()).into_owned())
            .collect()
    })
}

pub fn has_debug_sections(path: &Path) -> bool {
    inspect(path, |file| {
        [".debug_info", ".debug_frame"]
            .iter()
            .any(|name| file.section_by_name(name).is_some())
    })
}
