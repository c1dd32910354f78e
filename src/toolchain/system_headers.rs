//! Hides this machine's headers from a cross compiler.
//!
//! Debian's cross compilers, and Clang when it uses their files, search the target's headers and
//! then `/usr/include`. CMake and Meson take any header that compiles as proof that the target has
//! the library.

use super::description::Toolchain;
use super::environment::CompilerFlags;
use super::questions::whole_output;
use crate::recipe::Var;
use crate::{fs, shell};
use std::path::{Path, PathBuf};

const SYSTEM_DIRS: [&str; 2] = ["/usr/include", "/usr/local/include"];

/// The lines between which `-v` lists the directories that a compiler searches.
const LIST_START: &str = "#include <...> search starts here:";
const LIST_END: &str = "End of search list.";

#[derive(Clone, Copy)]
enum Language {
    C,
    Cxx,
}

impl Language {
    fn compiler(self) -> Var {
        match self {
            Self::C => Var::CC,
            Self::Cxx => Var::CXX,
        }
    }

    /// The language's name for the option `-x`.
    fn name(self) -> &'static str {
        match self {
            Self::C => "c",
            Self::Cxx => "c++",
        }
    }
}

impl Toolchain<'_> {
    /// The recipe's flags, plus the flags that hide this machine's headers from a cross compiler.
    pub fn flags(&self) -> CompilerFlags {
        let mut flags = CompilerFlags::of(self.vars);

        let names_own_root = flags.c_with_preprocessor().contains("sysroot");
        if !self.is_cross() || names_own_root || !self.has_own_headers() {
            return flags;
        }

        let for_c = hiding_flags(self, Language::C);
        let for_cxx = hiding_flags(self, Language::Cxx);
        if for_c == for_cxx {
            append(&mut flags.preprocessor, &for_c);
        } else {
            append(&mut flags.c, &for_c);
            append(&mut flags.cxx, &for_cxx);
        }
        flags
    }

    /// Whether the target's C library has its headers elsewhere than in this machine's `/usr`.
    fn has_own_headers(&self) -> bool {
        let root = self.compiler_root();
        root.is_some_and(|root| root.join("include").is_dir())
    }
}

fn append(flags: &mut String, more: &str) {
    *flags = format!("{flags} {more}").trim().into();
}

/// The flags that hide this machine's headers. Empty if the compiler does not search them.
///
/// The caller must have checked that the target's headers lie elsewhere.
fn hiding_flags(toolchain: &Toolchain, language: Language) -> String {
    let compiler = language.compiler();
    if toolchain.compiler_path(compiler, "-print-sysroot") == Some("/".into()) {
        return format!("-isysroot{}", toolchain.prefix());
    }

    match toolchain.compiler_path(compiler, "-print-resource-dir") {
        Some(resource_dir) => flags_for_clang(&search_list(toolchain, language), &resource_dir),
        None => String::new(),
    }
}

/// The hiding flags for Clang, which ignores `-isysroot` on Linux. They drop its search list, and
/// give the list again without this machine's directories. Clang's own headers keep their place
/// between the C++ and the C library's headers.
fn flags_for_clang(dirs: &[PathBuf], resource_dir: &Path) -> String {
    let is_systems = |dir: &PathBuf| SYSTEM_DIRS.iter().any(|system| dir.starts_with(system));
    if !dirs.iter().any(is_systems) {
        return String::new();
    }

    // `-Qunused-arguments` keeps a link with `-Werror` from failing on these options.
    let mut flags = String::from("-Qunused-arguments -nostdlibinc");
    let mut option = "-isystem";
    for dir in dirs.iter().filter(|dir| !is_systems(dir)) {
        if dir.starts_with(fs::resolve(resource_dir)) {
            option = "-idirafter";
        } else {
            flags += &format!(" {option}{}", shell::quote_path(dir));
        }
    }
    flags
}

/// The directories in which the compiler looks for `<name>`, in order and with links resolved.
fn search_list(toolchain: &Toolchain, language: Language) -> Vec<PathBuf> {
    let arguments = ["-E", "-v", "-x", language.name(), "/dev/null"];
    let Some(compiler) = toolchain.compiler_command(language.compiler()) else {
        return Vec::new();
    };

    let output = whole_output(compiler.args(arguments));
    let lines = output.lines().map(str::trim);
    let listed = lines.skip_while(|line| *line != LIST_START).skip(1);
    listed
        .take_while(|line| *line != LIST_END)
        .map(|line| fs::resolve(line.as_ref()))
        .collect()
}
