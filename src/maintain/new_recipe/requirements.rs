//! Reads from a build's files which libraries it asks for.

use super::build_system::{BuildMethod, ChosenBuild};
use super::calls::{calls, without_conditionals};
use super::source_files::FilePurpose;
use crate::fs;
use regex::Regex;
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// Names that are never packages: parts of C libraries, compilers and Windows, and programs that
/// CMake has modules for.
const NOT_PACKAGES: &str = "c m dl rt pthread pthreads threads util socket nsl resolv network \
    atomic gcc stdc++ openmp ws2_32 wsock32 winmm advapi32 bcrypt crypt32 kernel32 user32 shlwapi \
    pkgconfig git doxygen sphinx latex perl python python2 python3 pythoninterp bison flex";

/// What follows pkg-config's name, or a variable that holds it, up to the end of the command.
static PKG_CONFIG_COMMAND: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?:pkg-config|pkgconf|\$[({]?PKG_?CONFIG[)}]?)"?[ \t]+(--[^\n`);|&]*)"#)
        .expect("the pattern is valid")
});

static LINKER_FLAG: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"[ \t="']-l([A-Za-z][A-Za-z0-9_+.-]*)"#).expect("the pattern is valid")
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Necessity {
    /// The build uses the library if it finds it, or the library may be the project's own.
    Optional,
    /// The build asks for it only under some condition, or in a part that it may leave out.
    Conditional,
    Required,
}

/// The libraries that a build asks for, by the name of a pkg-config module, a CMake package, or a
/// library without its `lib`.
#[derive(Default)]
pub struct Requirements(pub BTreeMap<String, Necessity>);

pub fn find(build: &ChosenBuild) -> Requirements {
    let product_code = build.code(FilePurpose::Product);
    let mut found = Requirements::in_code(build.method, &without_conditionals(&build.main_code()));
    for (name, necessity) in Requirements::in_code(build.method, &product_code).0 {
        found.add(&name, necessity.min(Necessity::Conditional));
    }

    // Tests are often built along with the product, and then cannot do without what they require.
    let test_code = build.code(FilePurpose::Tests);
    for (name, necessity) in Requirements::in_code(build.method, &test_code).0 {
        if necessity == Necessity::Required {
            found.add(&name, Necessity::Optional);
        }
    }

    let all_code = product_code + &test_code;
    for name in own_libraries(build, &all_code) {
        found.0.remove(&name);
    }
    found
}

impl Requirements {
    fn in_code(method: BuildMethod, code: &str) -> Self {
        let mut found = Self::default();
        match method {
            BuildMethod::Autoconf | BuildMethod::AutoconfSources => found.add_autoconf(code),
            BuildMethod::CMake => found.add_cmake(code),
            BuildMethod::Meson => found.add_meson(code),
            BuildMethod::Script => found.add_commands(code, Necessity::Optional),
            BuildMethod::Make => found.add_commands(code, Necessity::Required),
        }
        found
    }

    fn add_autoconf(&mut self, code: &str) {
        for call in calls(code, "PKG_CHECK_MODULES") {
            let if_missing = call.argument(3);
            let is_required = if_missing.is_empty() || if_missing.contains("AC_MSG_ERROR");
            self.add_list(call.argument(1), required_if(is_required));
        }
        for call in calls(code, "PKG_CHECK_EXISTS") {
            self.add_list(call.argument(0), Necessity::Optional);
        }
        for call in calls(code, "AC_CHECK_LIB") {
            let is_required = call.argument(3).starts_with("AC_MSG_ERROR");
            self.add(call.argument(0), required_if(is_required));
        }
        for call in calls(code, "AC_SEARCH_LIBS") {
            self.add_list(call.argument(1), Necessity::Optional);
        }
        self.add_commands(code, Necessity::Optional);
    }

    fn add_cmake(&mut self, code: &str) {
        for call in calls(code, "find_package") {
            let words = call.words();
            let name = words.first().copied().unwrap_or_default();
            self.add(name, required_if(words.contains(&"REQUIRED")));
        }

        // In these functions, the first argument is a variable or a target, and keywords are in
        // upper case.
        let functions = [
            "pkg_check_modules",
            "pkg_search_module",
            "find_library",
            "target_link_libraries",
        ];
        for call in functions.iter().flat_map(|function| calls(code, function)) {
            let words = call.words();
            let necessity = required_if(words.contains(&"REQUIRED"));
            for word in words.iter().skip(1).take_while(|word| !ends_names(word)) {
                if word.contains(|c: char| c.is_ascii_lowercase()) {
                    self.add_list(word.trim_start_matches("-l"), necessity);
                }
            }
        }
    }

    fn add_meson(&mut self, code: &str) {
        for function in ["dependency", "find_library"] {
            for call in calls(code, function) {
                let is_required = matches!(call.keyword("required"), None | Some("true"));
                self.add(call.argument(0), required_if(is_required));
            }
        }
    }

    /// Finds runs of pkg-config, and `-l` flags, in a makefile or a shell script.
    fn add_commands(&mut self, code: &str, necessity: Necessity) {
        for command in PKG_CONFIG_COMMAND.captures_iter(code) {
            self.add_list(&command[1], necessity);
        }
        for flag in LINKER_FLAG.captures_iter(code) {
            self.add(&flag[1], necessity);
        }
    }

    /// Takes names as pkg-config does, each perhaps with a version: `a >= 1.0, b>2`.
    fn add_list(&mut self, list: &str, necessity: Necessity) {
        for word in list.split([' ', '\t', '\n', ',', '[', ']', '"', '\'']) {
            let name = word.split(['<', '>', '=']).next().unwrap_or_default();
            self.add(name, necessity);
        }
    }

    /// Adds a requirement. Variables, options and versions are ignored.
    fn add(&mut self, name: &str, necessity: Necessity) {
        let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_+.-".contains(c));
        let name = name.to_lowercase();

        if is_plain && !NOT_PACKAGES.split(' ').any(|other| other == name) {
            let known = self.0.entry(name).or_insert(necessity);
            *known = necessity.max(*known);
        }
    }
}

/// Whether the words that follow this keyword of CMake's are not names of libraries.
fn ends_names(word: &str) -> bool {
    matches!(word, "PATHS" | "HINTS" | "PATH_SUFFIXES" | "DOC")
}

fn required_if(is_required: bool) -> Necessity {
    if is_required {
        Necessity::Required
    } else {
        Necessity::Optional
    }
}

/// The names, in lower case, of the libraries and pkg-config modules that the source itself builds.
fn own_libraries(build: &ChosenBuild, code: &str) -> Vec<String> {
    let mut names = Vec::new();
    for call in calls(code, "add_library") {
        let words = call.words();
        if !words.contains(&"IMPORTED") {
            names.extend(words.first().map(|name| name.to_lowercase()));
        }
    }

    for word in code.split([' ', '\t', '\n', ':', '=']) {
        if let Some((name, "a" | "la" | "so")) = word.split_once('.') {
            names.extend(name.strip_prefix("lib").map(str::to_lowercase));
        }
    }

    for template in build.files.named(|name| name.ends_with(".pc.in")) {
        let name = fs::file_name(template).to_lowercase();
        names.push(name.trim_end_matches(".pc.in").to_owned());
    }
    names
}
