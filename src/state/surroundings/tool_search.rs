//! Finds the files of a package's tools and C library. It runs none of them.

use super::tool_owners::C_LIBRARY_NAMES;
use crate::fingerprint::tools::{self, TOOL_VARIABLES};
use crate::fs;
use crate::recipe::{Package, Tree, Var, Vars};
use crate::shell::pattern;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// The variables in which a recipe tells the linker where its libraries are.
const LINKING_VARIABLES: [Var; 7] = [
    Var::CC,
    Var::CFLAGS_CONFIGURE,
    Var::CFLAGS_CONFIGURE_EXTRA,
    Var::LDFLAGS_CONFIGURE,
    Var::LDFLAGS_CONFIGURE_EXTRA,
    Var::LDFLAGS_BUILD,
    Var::LDFLAGS_BUILD_EXTRA,
];

/// Where a toolchain that is installed in a prefix usually has its other parts.
const USUAL_PARTS: [&str; 6] = [
    "libexec/gcc/*/*/cc1",
    "libexec/gcc/*/*/cc1plus",
    "lib/gcc/*/*/libgcc.a",
    "lib/libc.*",
    "*/lib/libc.*",
    "*/sysroot/usr/lib/libc.*",
];

/// Everything that decides which files a package's tools are. Most packages of a tree have the same
/// query.
pub struct ToolQuery {
    /// The programs, as names or absolute paths.
    programs: BTreeSet<String>,
    search_path: String,
    library_dirs: BTreeSet<PathBuf>,
}

/// What a query finds.
pub struct ToolFiles {
    pub programs: Vec<FoundProgram>,
    /// The C libraries that the package's flags lead to, in directories that packages install into.
    pub c_libraries: Vec<PathBuf>,
}

/// What earlier queries have found.
#[derive(Default)]
pub struct KnownTools {
    /// By search path and program.
    programs: HashMap<(String, String), FoundProgram>,
    /// By directory.
    c_libraries: HashMap<PathBuf, Vec<PathBuf>>,
}

#[derive(Clone)]
pub struct FoundProgram {
    pub name: String,
    /// The files of that name in directories that packages install into, in the order of `PATH`.
    /// All are listed, since the first may come from a later stage of the toolchain.
    pub in_prefix: Vec<InstalledProgram>,
    /// The first file of that name in any other directory.
    pub on_machine: Option<PathBuf>,
}

#[derive(Clone)]
pub struct InstalledProgram {
    /// Its path, with the links in its parents resolved.
    pub path: PathBuf,
    /// The file that it links to, or the same path if it is no link.
    pub target: PathBuf,
}

/// The directories that a tree's packages install into.
pub struct InstallDirs {
    /// The directories, with links resolved.
    dirs: BTreeSet<PathBuf>,
    work_dir: PathBuf,
}

impl InstallDirs {
    pub fn of(tree: &Tree) -> Self {
        let mut as_written = BTreeSet::from([tree.settings.prefix.as_path()]);
        for package in tree.packages.values() {
            as_written.insert(Path::new(package.vars.get(Var::PREFIX)));
        }
        as_written.retain(|dir| dir.is_absolute());

        Self {
            dirs: as_written.into_iter().map(fs::resolve).collect(),
            work_dir: fs::resolve(&tree.settings.work_dir),
        }
    }

    pub fn hold(&self, path: &Path) -> bool {
        self.dirs.iter().any(|dir| path.starts_with(dir))
    }
}

impl ToolQuery {
    pub fn of(package: &Package, search_path: String) -> Self {
        let vars = &package.vars;

        let mut programs = BTreeSet::new();
        for var in TOOL_VARIABLES {
            programs.extend(tools::program_words(vars.unless_none(var)).map(String::from));
        }
        if let Some(compiler) = tools::program_words(vars.get(Var::CC)).last() {
            let triplet = triplet_and_dash(compiler);
            programs.extend(["as", "ld"].map(|tool| format!("{triplet}{tool}")));
        }

        Self {
            programs,
            search_path,
            library_dirs: library_dirs(vars),
        }
    }

    /// The texts that [`Self::of`] reads, as a cache key. Comparing them is far quicker than making
    /// the query.
    pub fn texts_of(package: &Package, search_path: &str) -> String {
        let mut texts = vec![search_path, package.vars.get(Var::PREFIX)];
        for var in TOOL_VARIABLES.into_iter().chain(LINKING_VARIABLES) {
            texts.push(package.vars.get(var));
        }
        texts.join("\0")
    }

    pub fn search(&self, install_dirs: &InstallDirs, known: &mut KnownTools) -> ToolFiles {
        let mut c_libraries = Vec::new();
        for dir in &self.library_dirs {
            let entry = known.c_libraries.entry(dir.clone());
            c_libraries.extend_from_slice(entry.or_insert_with(|| c_libraries_in(dir)));
        }
        c_libraries.retain(|path| install_dirs.hold(path));

        let mut programs = Vec::new();
        for word in &self.programs {
            let entry = known
                .programs
                .entry((self.search_path.clone(), word.clone()));
            let found = entry.or_insert_with(|| self.find(word, install_dirs));
            programs.push(found.clone());
        }
        ToolFiles {
            programs,
            c_libraries,
        }
    }

    fn find(&self, word: &str, install_dirs: &InstallDirs) -> FoundProgram {
        let mut found = FoundProgram {
            name: fs::file_name(Path::new(word)),
            in_prefix: Vec::new(),
            on_machine: None,
        };

        for candidate in self.candidates(word) {
            if !fs::is_executable(&candidate) {
                continue;
            }
            let path = fs::resolve_parent(&candidate);
            let target = fs::resolve(&candidate);

            // Skip a link to ccache or the like, which only launches the real compiler.
            let is_launcher = tools::is_compiler_cache(&target.to_string_lossy());
            if is_launcher || path.starts_with(&install_dirs.work_dir) {
                continue;
            }
            if !install_dirs.hold(&path) && !install_dirs.hold(&target) {
                found.on_machine = Some(target);
                break;
            }
            found.in_prefix.push(InstalledProgram { path, target });
        }
        found
    }

    fn candidates(&self, word: &str) -> Vec<PathBuf> {
        if word.starts_with('/') {
            return vec![word.into()];
        }
        let dirs = self
            .search_path
            .split(':')
            .filter(|dir| dir.starts_with('/'));
        dirs.map(|dir| Path::new(dir).join(word)).collect()
    }
}

impl ToolFiles {
    /// Each program in a prefix, and the file that it links to.
    pub fn installed_programs(&self) -> Vec<&Path> {
        let mut paths = Vec::new();
        for copy in self.programs.iter().flat_map(|found| &found.in_prefix) {
            paths.push(copy.path.as_path());
            paths.push(copy.target.as_path());
        }
        paths
    }

    /// The files whose content shows that something wrote a new toolchain straight into `prefix`.
    pub fn telltale_files(&self, prefix: &Path) -> BTreeSet<PathBuf> {
        let programs = self.installed_programs();

        let mut files = BTreeSet::new();
        if !programs.is_empty() {
            for part in USUAL_PARTS {
                files.extend(pattern::expand(prefix, part).unwrap_or_default());
            }
        }
        files.extend(programs.into_iter().map(PathBuf::from));
        files.extend(self.c_libraries.iter().cloned());
        files
    }
}

fn c_libraries_in(dir: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for name in C_LIBRARY_NAMES {
        let path = dir.join(name);
        if fs::lstat(&path).is_some() {
            paths.push(fs::resolve_parent(&path));
        }
    }
    paths
}

/// The triplet prefix of a compiler's name: `x86_64-nt64-midipix-` for
/// `x86_64-nt64-midipix-gcc-4.6`. Empty for the machine's own compiler.
fn triplet_and_dash(compiler: &str) -> &str {
    let name = compiler.rsplit('/').next().unwrap_or_default();
    let without_version = name.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
    match without_version.rsplit_once('-') {
        Some((triplet, _)) if triplet.contains('-') => &name[..=triplet.len()],
        _ => "",
    }
}

fn library_dirs(vars: &Vars) -> BTreeSet<PathBuf> {
    let mut dirs = BTreeSet::from([Path::new(vars.get(Var::PREFIX)).join("lib")]);
    for var in LINKING_VARIABLES {
        let mut previous = "";
        for word in vars.words(var) {
            let after_option = (previous == "--sysroot").then_some(word);
            if let Some(sysroot) = word.strip_prefix("--sysroot=").or(after_option) {
                dirs.extend(["lib", "usr/lib"].map(|dir| Path::new(sysroot).join(dir)));
            } else if let Some(dir) = word.strip_prefix("-L") {
                dirs.insert(dir.into());
            }
            previous = word;
        }
    }
    dirs.retain(|dir| dir.is_absolute());
    dirs
}

#[cfg(test)]
mod tests {
    use super::triplet_and_dash;

    #[test]
    fn only_a_cross_compiler_has_a_triplet() {
        assert_eq!(
            triplet_and_dash("/x/arm-none-eabi-gcc-12.2"),
            "arm-none-eabi-"
        );
        for compiler in ["gcc", "gcc-12", "musl-gcc", "/usr/x-y-z/cc"] {
            assert_eq!(triplet_and_dash(compiler), "");
        }
    }
}
