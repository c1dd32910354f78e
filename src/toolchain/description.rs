//! The one description of a toolchain: its tools, its flags, where the target's files are, and the
//! machine that it builds for.

use super::environment::CompilerFlags;
use super::questions::{Version, answer};
use crate::fs;
use crate::named::Named;
use crate::process::sandbox::{Sandbox, which_in};
use crate::process::{Command, Env};
use crate::recipe::settings::host_triplet;
use crate::recipe::{BuildType, Package, Tree, Var, Vars};
use crate::triplet::TargetMachine;
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Files that only a C library has. The first file that the compiler finds gives the library's
/// directory.
const C_LIBRARY_FILES: [&str; 3] = ["libc.so", "libc.a", "libkernel32.a"];

/// The roots of the build machine's own files. They never count as a cross compiler's root.
const BUILD_MACHINE_ROOTS: [&str; 2] = ["/", "/usr"];

/// Whose code a toolchain builds.
#[derive(Clone, Copy)]
pub(super) enum ToolchainUser<'a> {
    Package(&'a Package),
    /// The user's own code, outside the tree.
    Sdk,
}

/// A package's variables and environment, read as a toolchain. It is cheap to make, so each caller
/// makes a new value, which includes the latest changes by hooks.
#[derive(Clone, Copy)]
pub struct Toolchain<'a> {
    pub(super) tree: &'a Tree,
    pub(super) user: ToolchainUser<'a>,
    pub(super) vars: &'a Vars,
    pub(super) env: &'a Env,
    /// The sandbox in which its programs are looked for and run.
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

    /// Whether the compiler can link a program with the recipe's flags alone. For bare metal, it
    /// usually needs the project's start-up code and linker script.
    pub(super) fn can_link(&self) -> Result<bool> {
        let source = self.write_file("empty.c", "int main(void) { return 0; }\n")?;
        let flags = CompilerFlags::of(self.vars);
        let compiler = self.vars.get(Var::CC);

        // A shell runs the link, since the flags may hold quotes, as in a makefile.
        let line = format!(
            "{compiler} {} \"$0\" -o /dev/null {}",
            flags.c, flags.linker
        );
        let link = self.command("/bin/sh").args(["-c", &line]);
        Ok(answer(&link.path_arg(&source)).is_some())
    }

    /// The prefix that a build is configured for: where its files will be when they are used.
    pub fn install_prefix(&self) -> &'a str {
        self.vars.or(Var::TARGET_PREFIX, self.prefix())
    }

    /// The prefix on this machine that the package is installed into.
    pub fn prefix(&self) -> &'a str {
        self.vars.get(Var::PREFIX)
    }

    /// The prefixes that hold dependencies: the package's own, and the default prefix of its build
    /// type.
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

    /// The tree's default of `var` for packages that run on the build machine. Empty if it is
    /// `none`.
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
    pub fn binutils_program(&self, name: &str) -> Option<PathBuf> {
        self.find_program(&format!("{}-{name}", self.machine().triplet))
    }

    /// The root of a cross compiler's C library: the directory above `include` and `lib`, or above
    /// `usr`. `None` if that root is the build machine's.
    pub(super) fn compiler_root(&self) -> Option<PathBuf> {
        let is_own_root = |root: &PathBuf| !BUILD_MACHINE_ROOTS.map(Path::new).contains(&&**root);

        let sysroot = self.compiler_path(Var::CC, "-print-sysroot");
        if let Some(sysroot) = sysroot.filter(is_own_root) {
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
        let file = self.compiler_path(Var::CC, &format!("-print-file-name={file_name}"))?;
        file.parent()?.canonicalize().ok()
    }

    /// The path that the compiler in `var` prints for `option`. `None` unless it exists.
    pub fn compiler_path(&self, var: Var, option: &str) -> Option<PathBuf> {
        let answer = answer(&self.compiler_command(var)?.arg(option))?;
        let path = PathBuf::from(answer.trim());
        (path.is_absolute() && path.exists()).then_some(path)
    }

    /// A command for the compiler in `var`, with Clang's `--target=` if the flags have it.
    pub fn compiler_command(&self, var: Var) -> Option<Command> {
        let mut words = self.vars.words(var);
        let compiler = self.command(words.next()?).args(words);

        let flags = CompilerFlags::of(self.vars);
        let flags = if var == Var::CXX { flags.cxx } else { flags.c };
        let is_target = |flag: &&str| flag.starts_with("--target=");
        Some(compiler.args(flags.split_whitespace().filter(is_target)))
    }

    pub(super) fn cmake_version(&self) -> Option<Version> {
        let mut words = self.vars.or(Var::CMAKE, "cmake").split_whitespace();
        Version::of(self.command(words.next()?).args(words))
    }

    /// A command with the build's environment and sandbox.
    pub(super) fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program, self.env, Path::new("/"));
        command.sandbox = self.sandbox.cloned();
        command
    }

    /// The directory for the files that are generated from this description.
    ///
    /// It lies outside the base directory, where the files would be mistaken for build results or
    /// edits.
    pub(super) fn files_dir(&self) -> PathBuf {
        let store = &self.tree.settings.store;
        match self.user {
            ToolchainUser::Package(package) => store.toolchain_dir(&package.name),
            ToolchainUser::Sdk => store.sdk_dir(),
        }
    }

    /// Writes one of the generated files, and returns its path. A script is made executable.
    ///
    /// An unchanged file keeps its date, since a newer date would make a build configure again.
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
