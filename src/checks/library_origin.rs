//! Works out where a library that a package imports comes from.

use crate::compat::names::HOST_PACKAGE_SUFFIX;
use crate::fs;
use crate::object_file::{Binary, Machine, library_name};
use crate::prefix::{InstalledLibrary, Prefix};
use crate::recipe::relation::RelationKind;
use crate::recipe::{PackageId, Tree};
use anyhow::Result;
use std::collections::{BTreeSet, HashMap, HashSet};

/// The well-known libraries whose packages are not named after them, by their stems.
const USUAL_PACKAGES: &[(&str, &[&str])] = &[
    ("blkid", &["util_linux"]),
    ("bz2", &["bzip2"]),
    ("crypto", &["openssl", "libressl"]),
    ("gio", &["glib"]),
    ("gobject", &["glib"]),
    ("history", &["readline"]),
    ("intl", &["gettext"]),
    ("jpeg", &["libjpeg_turbo"]),
    ("ltdl", &["libtool"]),
    ("lzma", &["xz"]),
    ("lzo2", &["lzo"]),
    ("magic", &["file"]),
    ("mount", &["util_linux"]),
    ("ncursesw", &["ncurses"]),
    ("onig", &["oniguruma"]),
    ("sqlite3", &["sqlite"]),
    ("ssl", &["openssl", "libressl"]),
    ("tinfo", &["ncurses", "ncursesw"]),
    ("uuid", &["util_linux"]),
    ("z", &["zlib"]),
    ("zlib1", &["zlib", "libz"]),
];

/// Where an imported library comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum LibraryOrigin {
    /// The package itself, or one that it depends on, directly or not.
    Declared,
    /// These installed packages have it, but the package depends on none of them.
    Undeclared(Vec<String>),
    /// The build machine or its toolchain, although the tree has this package for it.
    InsteadOf {
        package: String,
        is_dependency: bool,
    },
    /// The build machine or its toolchain.
    System,
}

/// Finds the origins of one package's imports, and remembers the answers.
pub(super) struct LibraryFinder<'a> {
    tree: &'a Tree,
    prefix: &'a Prefix,
    id: PackageId,
    /// The package and all that it depends on.
    declared: HashSet<&'a str>,
    answers: HashMap<(String, Vec<Machine>), LibraryOrigin>,
}

impl<'a> LibraryFinder<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix, id: PackageId) -> Self {
        let dependencies = tree.with_dependencies([id]).into_iter();
        Self {
            tree,
            prefix,
            id,
            declared: dependencies.map(|id| tree[id].name.as_str()).collect(),
            answers: HashMap::new(),
        }
    }

    pub fn origin(&mut self, library: &str, importer: &Binary) -> Result<LibraryOrigin> {
        let question = (library.to_owned(), importer.machines.clone());
        if let Some(origin) = self.answers.get(&question) {
            return Ok(origin.clone());
        }

        let origin = self.find(library, importer)?;
        self.answers.insert(question, origin.clone());
        Ok(origin)
    }

    fn find(&self, library: &str, importer: &Binary) -> Result<LibraryOrigin> {
        let Some(stem) = library_name::stem(library) else {
            return Ok(LibraryOrigin::System);
        };
        let mut versions = self.prefix.libraries_with_stem(&stem)?;
        versions.retain(|version| can_serve(self.prefix, version, importer));

        let providers: BTreeSet<&String> = versions
            .iter()
            .filter(|version| is_named(version, library))
            .map(|version| &version.package)
            .collect();
        if providers.iter().any(|name| self.is_declared(name)) {
            return Ok(LibraryOrigin::Declared);
        }
        if !providers.is_empty() {
            let names = providers.into_iter().cloned().collect();
            return Ok(LibraryOrigin::Undeclared(names));
        }

        // A package may be installed with another version of the library, or not be installed.
        let mut candidates: Vec<String> = versions.into_iter().map(|other| other.package).collect();
        candidates.extend(usual_package_names(&stem));
        let alternative = candidates.into_iter().find(|name| self.could_use(name));
        Ok(match alternative {
            Some(package) => LibraryOrigin::InsteadOf {
                is_dependency: self.is_declared(&package),
                package,
            },
            None => LibraryOrigin::System,
        })
    }

    /// Whether the named package is a declared dependency, or a flavour of one.
    fn is_declared(&self, name: &str) -> bool {
        let package = self.tree.packages.get(name);
        let original = package.and_then(|package| package.related(RelationKind::Flavour));
        self.declared.contains(name) || original.is_some_and(|name| self.declared.contains(name))
    }

    /// Whether the tree has another package of this name, for the same machine.
    fn could_use(&self, name: &str) -> bool {
        let importer = &self.tree[self.id];
        let Some(package) = self.tree.packages.get(name) else {
            return false;
        };

        let is_for_same_machine =
            self.tree.is_foreign_code(package) == self.tree.is_foreign_code(importer);
        is_for_same_machine && !package.disabled && package.name != importer.name
    }
}

/// Whether the library is the very file that `import` asks for.
pub(super) fn is_named(library: &InstalledLibrary, import: &str) -> bool {
    fs::file_name(&library.path).eq_ignore_ascii_case(&library_name::file_name(import))
}

/// Whether the library is built for the importer's machine. A cross prefix may hold it twice: for
/// this machine, and for the target.
pub(super) fn can_serve(prefix: &Prefix, library: &InstalledLibrary, importer: &Binary) -> bool {
    let binary = Binary::read(&prefix.root.join(&library.path));
    binary.is_none_or(|binary| binary.shares_machine_with(importer))
}

/// The names that a package for the library may have.
fn usual_package_names(stem: &str) -> Vec<String> {
    let mut stems = vec![stem];

    // In libpng16 and liblua5.4 the number is a version, whereas libssh2 is not libssh.
    let unversioned = stem.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    if stem.len() - unversioned.len() > 1 {
        stems.push(unversioned);
    }

    let mut names = Vec::new();
    for stem in stems {
        let name = stem.replace(['-', '.'], "_");
        names.extend([
            format!("lib{name}"),
            name,
            format!("lib{stem}"),
            stem.into(),
        ]);
    }
    if let Some((_, usual)) = USUAL_PACKAGES.iter().find(|(known, _)| *known == stem) {
        names.extend(usual.iter().map(|name| name.to_string()));
    }

    let for_host = names
        .iter()
        .map(|name| format!("{name}{HOST_PACKAGE_SUFFIX}"));
    let for_host: Vec<String> = for_host.collect();
    [names, for_host].concat()
}

#[cfg(test)]
mod tests {
    use super::usual_package_names;

    #[test]
    fn a_library_suggests_the_names_of_its_packages() {
        let cases = [
            ("png16", "libpng", true),
            ("lua5.4", "lua", true),
            ("pcre2-8", "pcre2_8", true),
            ("z", "zlib_host", true),
            ("ssh2", "libssh2", true),
            ("ssh2", "libssh", false),
        ];
        for (stem, package, is_suggested) in cases {
            let names = usual_package_names(stem);
            assert_eq!(names.contains(&package.into()), is_suggested, "{names:?}");
        }
    }
}
