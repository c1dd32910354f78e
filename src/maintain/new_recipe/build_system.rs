//! Finds a source's build systems, and chooses the one most likely to build and cross-build.

use super::calls::{calls, without_comments};
use super::makefile::MAKEFILE_NAMES;
use super::source_files::{FilePurpose, SourceFiles, depth, purpose};
use crate::process::{caller_env, which};
use regex::Regex;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// How deep a build's folder may lie. `build/cmake` is the deepest usual place.
const MAX_FOLDER_DEPTH: usize = 2;

/// The limit on the folders that are examined for a build.
const MAX_FOLDERS: usize = 50;

/// The name prefixes of the macros that come with autoconf, automake, libtool and pkg-config.
const STANDARD_MACROS: &[&str] = &["AC_", "AH_", "AM_", "AS_", "AU_", "LT_", "PKG_"];

/// Macros that have a standard prefix, but come with gettext.
const GETTEXT_MACROS: &[&str] = &["AM_GNU_GETTEXT", "AM_ICONV"];

/// What looks like a macro at the start of a line of `configure.ac`.
static MACRO_CALL: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?m)^[ \t]*((?:[A-Z]+|gl)_[A-Z0-9_]+)(?:\(|$)").expect("the pattern is valid")
});

/// A build system, as far as recipes for it differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuildMethod {
    /// autoconf's script is there, as in a release archive.
    Autoconf,
    /// The script has to be generated, as in a repository.
    AutoconfSources,
    CMake,
    Meson,
    /// A configure script that is not autoconf's.
    Script,
    Make,
}

impl BuildMethod {
    /// The name for messages, as in "built with CMake".
    pub fn name(self) -> &'static str {
        match self {
            Self::Autoconf | Self::AutoconfSources => "autotools",
            Self::CMake => "CMake",
            Self::Meson => "Meson",
            Self::Script => "a configure script",
            Self::Make => "make",
        }
    }

    /// The program that it needs, apart from make, if this machine lacks that.
    pub fn missing_tool(self) -> Option<&'static str> {
        let tool = match self {
            Self::AutoconfSources => "autoreconf",
            Self::CMake => "cmake",
            Self::Meson => "meson",
            Self::Autoconf | Self::Script | Self::Make => return None,
        };
        which(tool, &caller_env()).is_none().then_some(tool)
    }

    /// Whether a file of this name, in lower case, says what such a build does.
    fn reads(self, name: &str) -> bool {
        let is_makefile = name.contains("makefile") || name.ends_with(".mk");
        match self {
            Self::Autoconf | Self::AutoconfSources => {
                matches!(name, "configure.ac" | "configure.in" | "makefile.am")
            }
            Self::CMake => name == "cmakelists.txt",
            Self::Meson => name == "meson.build",
            Self::Script => name == "configure" || is_makefile,
            Self::Make => is_makefile,
        }
    }
}

/// The build that a recipe is written for.
pub struct ChosenBuild {
    pub method: BuildMethod,
    /// Where it is in the source. Empty for the top.
    pub folder: PathBuf,
    /// The files below that folder.
    pub files: SourceFiles,
}

impl ChosenBuild {
    pub fn is_in_subfolder(&self) -> bool {
        !self.folder.as_os_str().is_empty()
    }

    /// The text of the build's files that have this purpose, without comments.
    pub fn code(&self, wanted: FilePurpose) -> String {
        build_code(&self.files, self.method, wanted)
    }

    /// As [`Self::code`], for the product's files at the top and in `src` or `lib`. The other
    /// folders may hold parts that only an option builds.
    pub fn main_code(&self) -> String {
        let is_main_folder = |folder: &Path| ["", "src", "lib"].map(Path::new).contains(&folder);

        let mut paths = self.files.named(|name| self.method.reads(name));
        paths.retain(|path| path.parent().is_some_and(is_main_folder));
        without_comments(&self.files.read_all(&paths))
    }

    /// The text of the file that declares the project, without comments.
    pub fn main_file(&self) -> String {
        let mut paths = self.files.named(|name| self.method.reads(name));
        paths.retain(|path| depth(path) == 0);
        without_comments(&self.files.read_all(&paths))
    }
}

/// Chooses the build. A build at the top wins, since one in a subfolder is often a contributor's.
pub fn choose(source: &SourceFiles) -> Option<ChosenBuild> {
    if let Some(build) = choose_in(source, Path::new("")) {
        return Some(build);
    }

    let folders = folders_with_build_files(source);
    let builds = folders
        .into_iter()
        .take(MAX_FOLDERS)
        .filter_map(|folder| choose_in(source, folder));

    builds.min_by_key(|build| {
        let is_doubtful = is_doubtful(&build.files, build.method);
        let is_plain_make = build.method == BuildMethod::Make;
        let size = Reverse(build.files.code().len());
        (depth(&build.folder), is_doubtful, is_plain_make, size)
    })
}

/// The names of the macros that `configure.ac` calls, and that neither the source nor the usual
/// tools define.
pub fn foreign_macros(files: &SourceFiles) -> BTreeSet<String> {
    let script = without_comments(&(files.read("configure.ac") + &files.read("configure.in")));
    let macro_files = files.read_all(&files.named(|name| name.ends_with(".m4")));
    let all_code = macro_files + &script;

    let mut defined = BTreeSet::new();
    for definer in ["AC_DEFUN", "AC_DEFUN_ONCE", "m4_define", "define"] {
        for definition in calls(&all_code, definer) {
            defined.insert(definition.argument(0));
        }
    }

    let mut foreign = BTreeSet::new();
    for call in MACRO_CALL.captures_iter(&script) {
        let name = &call[1];
        let is_standard = STANDARD_MACROS.iter().any(|start| name.starts_with(start));
        if (!is_standard || GETTEXT_MACROS.contains(&name)) && !defined.contains(name) {
            foreign.insert(name.to_owned());
        }
    }
    foreign
}

fn choose_in(source: &SourceFiles, folder: &Path) -> Option<ChosenBuild> {
    let files = source.below(folder);
    let is_top = folder.as_os_str().is_empty();

    let mut methods = methods_by_preference(&files);
    methods.retain(|method| is_top || can_stand_alone(&files, *method));
    let method = methods.into_iter().min_by_key(|method| {
        (
            method.missing_tool().is_some(),
            is_doubtful(&files, *method),
        )
    })?;

    Some(ChosenBuild {
        method,
        folder: folder.to_owned(),
        files,
    })
}

/// The source's build methods, the preferred one first. A generated configure script needs no
/// further tools, and is the best tested. Projects add Meson to replace autotools. But CMake beside
/// autotools mostly serves Visual Studio, and Meson beside CMake mostly serves other Meson
/// projects.
fn methods_by_preference(files: &SourceFiles) -> Vec<BuildMethod> {
    let has_script = files.has("configure");
    let has_cmake = files.has("CMakeLists.txt");
    let has_meson = files.has("meson.build");
    let has_autoconf_sources = files.has("configure.ac") || files.has("configure.in");
    let is_autoconf_script = files
        .read("configure")
        .contains("Guess values for system-dependent");

    let offers = [
        (BuildMethod::Autoconf, is_autoconf_script),
        (BuildMethod::Meson, has_meson && !has_cmake),
        (
            BuildMethod::AutoconfSources,
            has_autoconf_sources && !has_script,
        ),
        (BuildMethod::CMake, has_cmake),
        (BuildMethod::Meson, has_meson && has_cmake),
        (BuildMethod::Script, has_script && !is_autoconf_script),
    ];

    let mut methods = Vec::new();
    for (method, is_offered) in offers {
        if is_offered {
            methods.push(method);
        }
    }

    // The steps leave a source to plain make only if it has no other build system.
    if methods.is_empty() && MAKEFILE_NAMES.iter().any(|name| files.has(name)) {
        methods.push(BuildMethod::Make);
    }
    methods
}

/// Whether the build is likely to fail, or to install nothing.
pub fn is_doubtful(files: &SourceFiles, method: BuildMethod) -> bool {
    match method {
        BuildMethod::AutoconfSources => {
            !files.has("Makefile.am") || !foreign_macros(files).is_empty()
        }
        BuildMethod::CMake => {
            let paths = files.named(|name| method.reads(name) || name.ends_with(".cmake"));
            let code = without_comments(&files.read_all(&paths));
            calls(&code, "install").is_empty()
        }
        BuildMethod::Meson => !build_code(files, method, FilePurpose::Product).contains("install"),
        BuildMethod::Autoconf | BuildMethod::Script | BuildMethod::Make => false,
    }
}

/// Whether a subfolder's build is a whole project. CMake's and Meson's files may be parts of a
/// larger one.
fn can_stand_alone(files: &SourceFiles, method: BuildMethod) -> bool {
    let declares_project = |name| !calls(&files.read(name), "project").is_empty();
    match method {
        BuildMethod::CMake => declares_project("CMakeLists.txt"),
        BuildMethod::Meson => declares_project("meson.build"),
        _ => true,
    }
}

/// The folders with build files, the shallowest first. Paths with blanks are left out, since
/// variables hold lists of words.
fn folders_with_build_files(source: &SourceFiles) -> Vec<&Path> {
    let is_build_file = |name: &str| {
        name.starts_with("configure")
            || name.ends_with("makefile")
            || matches!(name, "cmakelists.txt" | "meson.build")
    };

    let mut folders = Vec::new();
    for path in source.named(is_build_file) {
        let is_near_top = depth(path) <= MAX_FOLDER_DEPTH;
        let has_blank = path.to_string_lossy().contains(char::is_whitespace);
        if is_near_top && !has_blank && purpose(path) == FilePurpose::Product {
            folders.extend(path.parent());
        }
    }
    folders.dedup();
    folders
}

fn build_code(files: &SourceFiles, method: BuildMethod, wanted: FilePurpose) -> String {
    let mut paths = files.named(|name| method.reads(name));
    paths.retain(|path| purpose(path) == wanted);
    without_comments(&files.read_all(&paths))
}
