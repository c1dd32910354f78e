//! Asks a package's compiler about its run-time libraries and its C library.

use crate::fs;
use crate::process::{Command, Env};
use crate::recipe::{Package, Tree, Var};
use crate::toolchain::questions::{answer, whole_output};
use crate::toolchain::{Sdk, Toolchain};
use regex::bytes::Regex;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Each C library that tells its version in macros: its name, its vendor and product for a CPE,
/// and those macros. uClibc also has glibc's, so it comes first.
const C_LIBRARIES: [(&str, &str, &[&str]); 3] = [
    (
        "uclibc-ng",
        "uclibc-ng_project:uclibc-ng",
        &[
            "__UCLIBC_MAJOR__",
            "__UCLIBC_MINOR__",
            "__UCLIBC_SUBLEVEL__",
        ],
    ),
    ("glibc", "gnu:glibc", &["__GLIBC__", "__GLIBC_MINOR__"]),
    (
        "mingw-w64",
        "mingw-w64:mingw-w64",
        &[
            "__MINGW64_VERSION_MAJOR",
            "__MINGW64_VERSION_MINOR",
            "__MINGW64_VERSION_BUGFIX",
        ],
    ),
];

/// The C library that a compiler links with.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct CLibrary {
    pub name: &'static str,
    /// Empty if it is not known.
    pub version: String,
    /// `vendor:product`
    pub cpe: &'static str,
}

/// A package's C compiler, with the answers that it has given so far.
pub struct Compiler<'a> {
    tree: &'a Tree,
    /// The package and its environment. `None` stands for the tree's default compiler.
    package: Option<(&'a Package, Env)>,
    answers: HashMap<String, Option<String>>,
}

impl<'a> Compiler<'a> {
    /// The package's compiler, or the tree's default compiler if no package has this name.
    pub fn of(tree: &'a Tree, package: &str) -> Self {
        let package = tree.packages.get(package);
        Self {
            tree,
            package: package.map(|it| (it, tree.package_env(it, &tree.base_env()))),
            answers: HashMap::new(),
        }
    }

    /// Where the compiler has the library with this file name.
    pub fn file(&mut self, name: &str) -> Option<PathBuf> {
        let path = PathBuf::from(self.ask(&format!("-print-file-name={name}"))?);
        (path.is_absolute() && path.is_file()).then_some(path)
    }

    /// The directory in `lib` that Debian has for this target, such as `aarch64-linux-gnu`.
    pub fn multiarch(&mut self) -> Option<String> {
        self.ask("-print-multiarch").filter(|name| !name.is_empty())
    }

    /// The path of the compiler's `libc.a` relative to the prefix, if it lies there.
    pub fn c_library_in_prefix(&mut self) -> Option<PathBuf> {
        let library = fs::resolve(&self.file("libc.a")?);
        let prefix = fs::resolve(&self.tree.settings.prefix);
        Some(library.strip_prefix(prefix).ok()?.into())
    }

    /// The C library that comes with the compiler. `None` if it is unknown or lies in the prefix.
    pub fn foreign_c_library(&mut self) -> Option<CLibrary> {
        if self.c_library_in_prefix().is_some() {
            return None;
        }

        let options = ["-dM", "-E", "-include", "stdio.h", "-xc", "/dev/null"];
        let definitions = answer(&self.command()?.args(options))?;
        let value_of = |name: &&str| {
            let start = format!("#define {name} ");
            definitions
                .lines()
                .find_map(|line| line.strip_prefix(&start))
        };

        for (name, cpe, macros) in C_LIBRARIES {
            if let Some(numbers) = macros.iter().map(value_of).collect::<Option<Vec<&str>>>() {
                let version = numbers.join(".");
                return Some(CLibrary { name, version, cpe });
            }
        }
        self.musl()
    }

    /// Recognises musl by its loader's name, and reads the version from the loader. musl defines
    /// no macro for either.
    fn musl(&mut self) -> Option<CLibrary> {
        let link = whole_output(self.command()?.args(["-###", "-xc", "/dev/null"]));
        let mut words = link.split([' ', '"', '\n']);
        let loader = words.rfind(|word| word.contains("/ld-musl-"))?;

        let file = self.file(&fs::file_name(Path::new(loader)));
        let file = file.or_else(|| self.file("libc.so"));
        Some(CLibrary {
            name: "musl",
            version: file.and_then(|it| musl_version(&it)).unwrap_or_default(),
            cpe: "musl-libc:musl",
        })
    }

    fn ask(&mut self, option: &str) -> Option<String> {
        if let Some(known) = self.answers.get(option) {
            return known.clone();
        }
        let text = self
            .command()
            .and_then(|command| answer(&command.arg(option)));
        let text = text.map(|text| text.trim().to_owned());
        self.answers.insert(option.into(), text.clone());
        text
    }

    fn command(&self) -> Option<Command> {
        match &self.package {
            Some((package, env)) => Toolchain::of_package(self.tree, package, &package.vars, env)
                .compiler_command(Var::CC),
            None => Sdk::of(self.tree).toolchain().compiler_command(Var::CC),
        }
    }
}

fn musl_version(library: &Path) -> Option<String> {
    let content = fs::read(library).ok()?;
    let version = Regex::new(r"\x00(1\.[0-9]\.[0-9]{1,2})\x00").ok()?;
    let found = version.captures(&content)?;
    Some(String::from_utf8_lossy(&found[1]).into_owned())
}
