//! The one description of a toolchain: its tools, its flags, where the target's files are, and the
//! machine that it builds for.

use super::environment::CompilerFlags;
use super::machine::TargetMachine;
use crate::fs;
use crate::named::Named;
use crate::process::log_file::LogFile;
use crate::process::sandbox::{Sandbox, which_in};
use crate::process::{Command, Env};
use crate::recipe::settings::host_triplet;
use crate::recipe::{BuildType, Package, Tree, Var, Vars};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Files that only a C library has. The directory of the first that exists shows where it lies.
const C_LIBRARY_FILES: [&str; 3] = ["libc.so", "libc.a", "libkernel32.a"];

/// These hold the build machine's own files, whatever a cross compiler says.
const BUILD_MACHINE_ROOTS: [&str; 2] = ["/", "/usr"];

/// Whose code a toolchain builds.
#[derive(Clone, Copy)]
pub(super) enum ToolchainUser<'a> {
    Package(&'a Package),
    /// The user's own, outside the tree.
    Sdk,
}

/// A view of a package's variables and environment as a toolchain. It is cheap to make, so each
/// user makes its own, and so sees what hooks have changed.
#[derive(Clone, Copy)]
pub struct Toolchain<'a> {
    pub(super) tree: &'a Tree,
    pub(super) user: ToolchainUser<'a>,
    pub(super) vars: &'a Vars,
    pub(super) env: &'a Env,
    /// Where its programs are looked for, and run.
    pub sandbox: Option<&'a Arc<Sandbox>>,
}

impl<'a> Toolchain<'a> {
    pub fn of_package(tree: &'a Tree, package: &'a Package, vars: &'a Vars, env: &'a Env) -> Self {
        Self {
            tree,
            user: ToolchainUser::Package(package),
            vars,
            env,
            sandbox: None,
        }
    }

    /// Where the build finds `program`.
    pub fn find_program(&self, program: &str) -> Option<PathBuf> {
        which_in(program, self.env, self.sandbox)
    }

    /// Whether its programs are for another machine than this one.
    pub fn is_cross(&self) -> bool {
        self.tree.settings.is_cross() && self.vars.build_type() != BuildType::Host
    }

    /// The machine that its programs run on.
    pub fn machine(&self) -> TargetMachine {
        if self.is_cross() {
            TargetMachine::from_triplet(self.vars.get(Var::TARGET))
        } else {
            TargetMachine::from_triplet(&host_triplet())
        }
    }

    /// The recipe's flags, and one that hides this machine's headers from a cross compiler.
    ///
    /// CMake and Meson take a header that compiles for proof that the target has its library.
    pub fn flags(&self) -> CompilerFlags {
        let mut flags = CompilerFlags::of(self.vars);

        let names_own_root = flags.c_with_preprocessor().contains("sysroot");
        if self.is_cross() && !names_own_root && self.searches_build_machines_headers() {
            flags.preprocessor += &format!(" -isysroot{}", self.prefix());
        }
        flags
    }

    /// Debian's cross compilers have headers of their own, and look in `/usr/include` after them.
    fn searches_build_machines_headers(&self) -> bool {
        let sysroot = self.ask_compiler("-print-sysroot");
        if sysroot.as_deref() != Some(Path::new("/")) {
            return false;
        }

        let root = self.compiler_root();
        root.is_some_and(|root| root.join("include").is_dir())
    }

    /// The prefix that a build is configured for: where its files will be when they are used.
    pub fn install_prefix(&self) -> &'a str {
        self.vars.or(Var::TARGET_PREFIX, self.prefix())
    }

    /// Where what is built is installed on this machine.
    pub fn prefix(&self) -> &'a str {
        self.vars.get(Var::PREFIX)
    }

    /// Where dependencies are installed: in the own prefix, and in that of the build type.
    pub fn search_prefixes(&self) -> Vec<&'a str> {
        let layer = format!("DEFAULT_{}", self.vars.build_type().name().to_uppercase());
        let usual = self.tree.scope.in_layer(&layer, Var::PREFIX);

        let mut prefixes = vec![self.prefix()];
        if let Some(usual) = usual
            && !usual.is_empty()
            && usual != self.prefix()
        {
            prefixes.push(usual);
        }
        prefixes
    }

    /// The program in `var` and its arguments. The program has its whole path if it is installed.
    pub fn tool(&self, var: Var) -> Vec<String> {
        self.located(self.vars.unless_none(var))
    }

    /// What packages for the build machine have in `var`, by the tree's defaults.
    pub(super) fn build_machine_value(&self, var: Var) -> &'a str {
        let value = self.tree.scope.in_layer("DEFAULT_HOST", var);
        value.filter(|text| *text != "none").unwrap_or_default()
    }

    /// The words of a command line, with the program's whole path if it is installed.
    pub(super) fn located(&self, line: &str) -> Vec<String> {
        let mut words: Vec<String> = line.split_whitespace().map(String::from).collect();
        if let Some(program) = words.first_mut()
            && let Some(path) = self.find_program(program)
        {
            *program = path.display().to_string();
        }
        words
    }

    /// The target's own build of one of binutils' programs, such as `windres`, if it is installed.
    pub(super) fn binutils_program(&self, name: &str) -> Option<PathBuf> {
        self.find_program(&format!("{}-{name}", self.machine().triplet))
    }

    /// Where a cross compiler has its C library, below `include` and `lib` or their like in `usr`.
    pub(super) fn compiler_root(&self) -> Option<PathBuf> {
        let is_own_root = |root: &PathBuf| !BUILD_MACHINE_ROOTS.map(Path::new).contains(&&**root);

        if let Some(sysroot) = self.ask_compiler("-print-sysroot").filter(is_own_root) {
            return Some(sysroot);
        }

        let library_dir = C_LIBRARY_FILES
            .iter()
            .find_map(|name| self.compiler_library_dir(name))?;
        if !fs::file_name(&library_dir).starts_with("lib") {
            return None;
        }
        library_dir.parent().map(PathBuf::from).filter(is_own_root)
    }

    /// The directory in which the compiler finds the library `file_name`.
    pub(super) fn compiler_library_dir(&self, file_name: &str) -> Option<PathBuf> {
        let file = self.ask_compiler(&format!("-print-file-name={file_name}"))?;
        file.parent()?.canonicalize().ok()
    }

    /// The path that the compiler prints for `option`. `None` unless it exists.
    fn ask_compiler(&self, option: &str) -> Option<PathBuf> {
        let mut words = self.vars.words(Var::CC);
        let mut compiler = Command::new(words.next()?, self.env, Path::new("/"));
        compiler.sandbox = self.sandbox.cloned();

        let question = compiler.args(words).arg(option);
        let answer = question.read(&LogFile::discard().ok()?).ok()?;

        let path = PathBuf::from(String::from_utf8(answer).ok()?.trim());
        (path.is_absolute() && path.exists()).then_some(path)
    }

    /// Holds the files that are generated from this description.
    ///
    /// It is not in the base directory, where they would pass for a build's results or for edits.
    pub(super) fn files_dir(&self) -> PathBuf {
        let store = &self.tree.settings.store;
        match self.user {
            ToolchainUser::Package(package) => store.toolchain_dir(&package.name),
            ToolchainUser::Sdk => store.sdk_dir(),
        }
    }

    /// Writes one of the generated files, and returns its path. A script is made executable.
    ///
    /// An unchanged file keeps its date, since a newer one would make a build configure again.
    pub(super) fn write_file(&self, name: &str, text: &str) -> Result<PathBuf> {
        let path = self.files_dir().join(name);
        if fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            return Ok(path);
        }

        if text.starts_with("#!") {
            fs::write_script(&path, text)?;
        } else {
            fs::write_atomic(&path, text)?;
        }
        Ok(path)
    }
}
