//! Finds the tree's packages that provide what a build asks for.

use super::draft::Draft;
use super::requirements::{Necessity, Requirements};
use crate::prefix::Prefix;
use crate::recipe::{BuildType, Package, Tree, Var};
use crate::{fs, text};
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

/// Libraries whose names differ from their projects' names. Both are spelt as `project_name` gives
/// them.
const PROJECTS: &[(&str, &[&str])] = &[
    ("bzip2", &["bz2"]),
    ("gettext", &["intl"]),
    ("glib", &["gio", "gmodule", "gobject", "gthread"]),
    ("jpegturbo", &["jpeg"]),
    (
        "ncurses",
        &["curses", "ncursesw", "panel", "panelw", "tinfo"],
    ),
    ("openssl", &["crypto", "ssl"]),
    ("utillinux", &["blkid", "mount", "uuid"]),
    ("vorbis", &["vorbisenc", "vorbisfile"]),
    ("xz", &["lzma"]),
    ("zlib", &["z"]),
];

/// The name endings of the files by which pkg-config and CMake find a package.
const FINDER_FILE_ENDINGS: &[&str] = &[".pc", "-config.cmake", "config.cmake"];
const LIBRARY_ENDINGS: &[&str] = &[".so", ".dll.a", ".a", ".dylib"];

/// Sets `DEPENDS`, and returns the packages in it that are not installed.
///
/// An installed package is added even if it is optional, since the build would find it in the
/// prefix. A package that is not installed is added only if it is required.
pub fn add(
    draft: &mut Draft,
    requirements: &Requirements,
    providers: &Providers,
    own_name: &str,
) -> Vec<String> {
    let mut packages = BTreeSet::new();
    let mut optional = BTreeSet::new();
    let mut unmet = Vec::new();

    for (name, &necessity) in &requirements.0 {
        if project_name(name) == project_name(own_name) && !providers.by_file.contains_key(name) {
            continue;
        }
        match providers.find(name) {
            Some(package)
                if necessity == Necessity::Required || providers.is_installed(package) =>
            {
                packages.insert(package);
            }
            Some(package) => {
                optional.insert(package);
            }
            None if necessity == Necessity::Optional => {}
            None => unmet.push(name),
        }
    }

    let names: Vec<&str> = packages.iter().copied().collect();
    if !names.is_empty() {
        draft.set(Var::DEPENDS, &names.join(" "));
    }
    let optional = text::some_of(optional.difference(&packages));
    if !optional.is_empty() {
        draft.todo(format!(
            "its options can use {optional}: add to DEPENDS what you want"
        ));
    }
    if !unmet.is_empty() {
        draft.todo(format!(
            "its build may need {}, for which no package of the tree was found",
            text::some_of(unmet)
        ));
    }

    let unbuilt = names
        .into_iter()
        .filter(|name| !providers.is_installed(name));
    unbuilt.map(String::from).collect()
}

/// The tree's packages, by the names under which a build may ask for them.
#[derive(Default)]
pub struct Providers<'a> {
    /// The packages, by the pkg-config modules, CMake packages and libraries that they have
    /// installed.
    by_file: HashMap<String, &'a str>,
    /// The packages, by their own names as `project_name` gives them.
    by_project: HashMap<String, &'a str>,
    installed: BTreeSet<&'a str>,
}

impl<'a> Providers<'a> {
    pub fn of(tree: &'a Tree, prefix: &Prefix) -> Result<Self> {
        let mut providers = Self::default();
        for package in tree.packages.values() {
            if can_be_linked_to(tree, package) {
                providers.add(package, prefix)?;
            }
        }
        Ok(providers)
    }

    fn add(&mut self, package: &'a Package, prefix: &Prefix) -> Result<()> {
        let name = package.name.as_str();
        self.by_project.entry(project_name(name)).or_insert(name);

        let Some(record) = prefix.record(name)? else {
            return Ok(());
        };
        self.installed.insert(name);
        for entry in &record.entries {
            if let Some(provided) = name_provided_by(&entry.path) {
                self.by_file.entry(provided).or_insert(name);
            }
        }
        Ok(())
    }

    fn is_installed(&self, package: &str) -> bool {
        self.installed.contains(package)
    }

    fn find(&self, name: &str) -> Option<&'a str> {
        if let Some(package) = self.by_file.get(name) {
            return Some(package);
        }

        let project = project_name(name);
        let mut guesses = vec![project.as_str()];
        for (owner, libraries) in PROJECTS {
            if libraries.contains(&project.as_str()) {
                guesses.push(owner);
            }
        }
        // Also tries the name without a trailing version, as for `libpng16` and `sqlite3`.
        guesses.push(project.trim_end_matches(|c: char| c.is_ascii_digit()));

        guesses
            .into_iter()
            .find_map(|guess| self.by_project.get(guess).copied())
    }
}

fn can_be_linked_to(tree: &Tree, package: &Package) -> bool {
    let is_for_target = package.vars.build_type() != BuildType::Host || !tree.settings.is_cross();
    is_for_target && !package.disabled
}

/// `libz.so` gives `z`, `zlib.pc` gives `zlib`, and `OggConfig.cmake` gives `ogg`.
fn name_provided_by(path: &Path) -> Option<String> {
    let file_name = fs::file_name(path).to_lowercase();
    let without = |endings: &[&str]| endings.iter().find_map(|end| file_name.strip_suffix(end));

    let name = match without(LIBRARY_ENDINGS) {
        Some(library) => library.strip_prefix("lib")?,
        None => without(FINDER_FILE_ENDINGS)?,
    };
    Some(name.to_owned())
}

/// What the spellings of a project's name have in common: `libpcre2-8` and `PCRE2` give `pcre2`.
fn project_name(name: &str) -> String {
    let name = name.to_lowercase();
    let is_version = |part: &&str| part.starts_with(|c: char| c.is_ascii_digit());

    let mut parts = name.split(['-', '_', '.']);
    let first = parts.next().unwrap_or_default();
    let rest: String = parts.take_while(|part| !is_version(part)).collect();

    match first.strip_prefix("lib") {
        Some(short) if !short.is_empty() => format!("{short}{rest}"),
        _ => format!("{first}{rest}"),
    }
}
