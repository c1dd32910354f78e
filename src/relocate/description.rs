//! The files that describe a package to pkg-config and CMake. Each tool has a variable for the
//! directory in which it found the file, so the paths in them can be relative.

use crate::fs;
use memchr::memmem;
use std::path::Path;

/// Words that only the code of a CMake package has.
const CMAKE_PACKAGE_MARKS: [&str; 3] = [
    "_IMPORT_PREFIX",
    "CMAKE_IMPORT_FILE_VERSION",
    "PACKAGE_PREFIX_DIR",
];

/// A variable on the lines with which CMake's own code tests whether a package was moved.
const CMAKE_ORIGIN_TEST: &str = "_realOrig";

/// The kind of a package's description.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Description {
    PkgConfig,
    CMake,
}

impl Description {
    /// `file` is relative to the prefix. `None` for any other text.
    pub fn of(file: &Path, text: &[u8]) -> Option<Self> {
        let is_marked = || CMAKE_PACKAGE_MARKS.iter().any(|mark| contains(text, mark));

        match file.extension()?.to_str()? {
            "pc" => Some(Self::PkgConfig),
            "cmake" if is_where_cmake_finds_packages(file) || is_marked() => Some(Self::CMake),
            _ => None,
        }
    }

    /// Rewrites the text line by line. `change` gets each line, and the relative expression for the
    /// prefix that is valid on that line, or `None` if no such expression works there.
    pub fn rewrite(
        self,
        file: &Path,
        text: &[u8],
        change: impl Fn(&[u8], Option<&str>) -> Vec<u8>,
    ) -> Vec<u8> {
        let own_dir = match self {
            Self::PkgConfig => "${pcfiledir}",
            Self::CMake => "${CMAKE_CURRENT_LIST_DIR}",
        };
        let way_up = fs::way_between(fs::directory_of(file), Path::new(""));
        let prefix = format!("{own_dir}/{}", way_up.display());

        // In the body of a function or a macro, the variable holds the directory of the caller.
        let mut open_bodies: usize = 0;
        let mut new_text = Vec::with_capacity(text.len());
        for line in text.split_inclusive(|byte| *byte == b'\n') {
            match command_in(line).as_slice() {
                b"function" | b"macro" => open_bodies += 1,
                b"endfunction" | b"endmacro" => open_bodies = open_bodies.saturating_sub(1),
                _ => {}
            }

            let may_be_relative = open_bodies == 0 && !contains(line, CMAKE_ORIGIN_TEST);
            new_text.extend(change(line, may_be_relative.then_some(&prefix)));
        }
        new_text
    }
}

/// Whether `find_package` would read the file. It looks below directories named `cmake`, and in
/// `lib/<name>` and `share/<name>`. CMake modules are excluded, since their paths refer to any
/// system and not to this package.
fn is_where_cmake_finds_packages(file: &Path) -> bool {
    let dirs: Vec<&str> = fs::directory_of(file)
        .iter()
        .filter_map(|dir| dir.to_str())
        .collect();

    let is_searched = match dirs[..] {
        [] | [_] | ["lib" | "lib32" | "lib64" | "share", _] => true,
        _ => dirs.iter().any(|dir| dir.eq_ignore_ascii_case("cmake")),
    };
    let is_module = dirs.contains(&"Modules") || fs::file_name(file).starts_with("Find");
    is_searched && !is_module
}

/// The CMake command that a line starts with, in lower case.
fn command_in(line: &[u8]) -> Vec<u8> {
    let end = memchr::memchr(b'(', line).unwrap_or(0);
    line[..end].trim_ascii().to_ascii_lowercase()
}

fn contains(text: &[u8], part: &str) -> bool {
    memmem::find(text, part.as_bytes()).is_some()
}

#[cfg(test)]
mod tests {
    use super::Description;
    use std::path::Path;

    #[test]
    fn a_cmake_package_file_is_known_by_its_place_or_its_content() {
        let cases = [
            ("lib/cmake/ours/ours.cmake", "", true),
            ("share/findutils/findutils-config.cmake", "", true),
            ("share/a/b/ours.cmake", "set(_IMPORT_PREFIX /usr)", true),
            ("share/a/templates/config.cmake", "", false),
            ("share/cmake/Modules/TargetTools.cmake", "", false),
            ("lib/cmake/ours/FindOther.cmake", "", false),
        ];
        for (file, text, is_one) in cases {
            let found = Description::of(Path::new(file), text.as_bytes());
            assert_eq!(found.is_some(), is_one, "{file}");
        }
    }

    #[test]
    fn no_path_is_relative_in_the_body_of_a_function() {
        let code = b"a\nFUNCTION (f)\nb\nendfunction()\n";
        let prefixes = Description::CMake.rewrite(Path::new("lib/a.cmake"), code, |_, prefix| {
            prefix.map_or("-", |it| &it[it.len() - 4..]).into()
        });
        assert_eq!(prefixes, b"}/..--}/..");
    }
}
