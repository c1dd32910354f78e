//! Tells from its path what an installed file is to a compiler, a linker or a build system.

use super::record::{Content, Entry, Record};
use crate::fs;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const LIBRARY_DIRS: [&str; 3] = ["lib", "lib32", "lib64"];

/// The paths that show that a package is a compiler, a C library or the system's headers.
const TOOLCHAIN_PATHS: [&str; 11] = [
    "include/c++",
    "include/linux/limits.h",
    "include/stdio.h",
    "include/windows.h",
    "lib/clang",
    "lib/crt1.o",
    "lib/crt2.o",
    "lib/gcc",
    "lib/libc.a",
    "lib/libc.so",
    "libexec/gcc",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FileRole {
    /// Only builds read it: a header, a static library, a link such as `libz.so`, or a description
    /// for pkg-config, libtool or CMake.
    Development,
    /// A shared library without a version, which the linker and running programs find by one name.
    UnversionedLibrary,
    /// A shared library that only running programs look for, such as `libz.so.1`.
    VersionedLibrary,
    Other,
}

impl FileRole {
    pub fn is_shared_library(self) -> bool {
        matches!(self, Self::UnversionedLibrary | Self::VersionedLibrary)
    }
}

/// The roles of one package's files.
pub(super) struct FileRoles<'a> {
    record: &'a Record,
    /// The package's own `PREFIX`, as a record path.
    own_prefix: PathBuf,
    /// The names that the package's links lead to.
    link_targets: HashSet<String>,
}

impl<'a> FileRoles<'a> {
    pub fn of(record: &'a Record, prefix_root: &Path) -> Self {
        let own_prefix = fs::resolve(&record.header.prefix);
        let own_prefix = own_prefix.strip_prefix(prefix_root).unwrap_or(&own_prefix);

        let mut link_targets = HashSet::new();
        for entry in &record.entries {
            if let Content::Link { target } = &entry.content
                && target.file_name() != entry.path.file_name()
            {
                link_targets.insert(fs::file_name(target));
            }
        }
        Self {
            record,
            own_prefix: own_prefix.into(),
            link_targets,
        }
    }

    pub fn role(&self, entry: &Entry) -> FileRole {
        if entry.content.is_dir() {
            return FileRole::Other;
        }

        let path = self.in_usual_layout(entry);
        if path.starts_with("include") || describes_a_package(path) {
            return FileRole::Development;
        }
        if !is_in_library_dir(path) {
            return FileRole::Other;
        }

        let is_link = matches!(entry.content, Content::Link { .. });
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("a" | "la" | "lib") => FileRole::Development,
            // The target of a link is versioned: `libbfd.so` leads to `libbfd-2.40.so`, which
            // programs load.
            Some("so" | "dll") if self.link_targets.contains(&fs::file_name(path)) => {
                FileRole::VersionedLibrary
            }
            Some("so") if is_link => FileRole::Development,
            Some("so" | "dll") => FileRole::UnversionedLibrary,
            _ if fs::file_name(path).contains(".so.") => FileRole::VersionedLibrary,
            _ => FileRole::Other,
        }
    }

    /// Whether the package is a compiler, a C library or the system's headers.
    pub fn is_toolchain(&self) -> bool {
        let is_part = |path: &Path| TOOLCHAIN_PATHS.iter().any(|part| path.starts_with(part));
        self.files().any(is_part)
    }

    pub fn has_program_among(&self, names: &[String]) -> bool {
        let mut programs = self.files().filter(|path| path.starts_with("bin"));
        programs.any(|path| names.contains(&fs::file_name(path)))
    }

    fn files(&self) -> impl Iterator<Item = &Path> {
        let entries = self.record.entries.iter();
        entries
            .filter(|entry| !entry.content.is_dir())
            .map(|entry| self.in_usual_layout(entry))
    }

    /// The path without the package's prefix, `usr`, `local` and a triplet, so that it starts at
    /// `bin`, `include`, `lib` or the like.
    fn in_usual_layout<'b>(&self, entry: &'b Entry) -> &'b Path {
        let mut path = entry.path.as_path();
        for outer in [self.own_prefix.as_path(), "usr".as_ref(), "local".as_ref()] {
            path = path.strip_prefix(outer).unwrap_or(path);
        }

        let mut components = path.iter();
        match components.next() {
            Some(first) if is_target_name(first.as_ref()) => components.as_path(),
            _ => path,
        }
    }
}

/// Whether pkg-config or CMake's `find_package` looks for such a file.
fn describes_a_package(path: &Path) -> bool {
    let name = fs::file_name(path);
    let is_for_cmake = name.ends_with("Config.cmake") || name.ends_with("-config.cmake");
    let is_part_of_cmake = path.iter().any(|folder| folder == "Modules");
    let is_for_pkg_config = path.parent().is_some_and(|dir| dir.ends_with("pkgconfig"));
    is_for_pkg_config || (is_for_cmake && !is_part_of_cmake)
}

/// Whether the file lies directly in `lib` or `lib/<target>`, where the linker looks.
fn is_in_library_dir(path: &Path) -> bool {
    let mut dir = path.parent().unwrap_or(path);
    if is_target_name(dir) {
        dir = dir.parent().unwrap_or(dir);
    }
    LIBRARY_DIRS.iter().any(|name| dir == Path::new(name))
}

/// Whether the last component looks like `x86_64-linux-gnu`.
fn is_target_name(path: &Path) -> bool {
    fs::file_name(path).matches('-').count() >= 2
}

#[cfg(test)]
mod tests {
    use super::{FileRole, FileRoles};
    use crate::prefix::record::{Entry, Record, RecordHeader};

    fn record_of(files: &[&str]) -> Record {
        let entries = files.iter().copied().map(Entry::example).collect();
        Record::new(RecordHeader::example("a"), entries)
    }

    #[test]
    fn a_files_role_follows_from_its_place_and_name() {
        let cases = [
            ("native/include/a.h", FileRole::Development),
            ("native/include/", FileRole::Other),
            (
                "native/usr/lib/x86_64-linux-gnu/liba.a",
                FileRole::Development,
            ),
            (
                "native/x86_64-w64-mingw32/lib/liba.dll.a",
                FileRole::Development,
            ),
            ("native/lib/liba.so -> liba.so.1", FileRole::Development),
            ("native/lib/liba.so.1", FileRole::VersionedLibrary),
            ("native/lib/libb.so -> libb-2.so", FileRole::Development),
            ("native/lib/libb-2.so", FileRole::VersionedLibrary),
            ("native/lib64/libplain.so", FileRole::UnversionedLibrary),
            ("native/lib/plugins/one.so", FileRole::Other),
            ("native/share/pkgconfig/a.pc", FileRole::Development),
            ("native/lib/cmake/a/aConfig.cmake", FileRole::Development),
            (
                "native/share/cmake/Modules/FindPkgConfig.cmake",
                FileRole::Other,
            ),
        ];
        let record = record_of(&cases.map(|(file, _)| file));
        let roles = FileRoles::of(&record, "/prefix".as_ref());

        for (entry, (file, role)) in record.entries.iter().zip(cases) {
            assert_eq!(roles.role(entry), role, "{file}");
        }
    }

    #[test]
    fn a_toolchain_is_known_by_its_files_and_not_by_its_directories() {
        let cases = [
            ("native/lib/gcc/crtbegin.o", true),
            ("native/lib/gcc/", false),
            ("native/include/a/stdio.h", false),
        ];
        for (file, is_toolchain) in cases {
            let record = record_of(&[file]);
            let roles = FileRoles::of(&record, "/prefix".as_ref());
            assert_eq!(roles.is_toolchain(), is_toolchain, "{file}");
        }
    }
}
