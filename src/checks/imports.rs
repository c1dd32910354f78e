//! Finds the libraries that installed ELF and PE files import, and that no declared dependency
//! provides.

use crate::prefix::Prefix;
use crate::prefix::record::Entry;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::{fs, object_file, store};
use anyhow::Result;
use serde::Serialize;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;

/// What comes with the C and C++ runtimes, by the name up to `.so` or `.dll`.
const RUNTIME: &[&str] = &[
    "libanl",
    "libasan",
    "libatomic",
    "libc",
    "libc++",
    "libc++abi",
    "libdl",
    "libgcc_s",
    "libgfortran",
    "libgomp",
    "libm",
    "libmvec",
    "libpsxscl",
    "libpthread",
    "libquadmath",
    "libresolv",
    "librt",
    "libssp",
    "libstdc++",
    "libubsan",
    "libutil",
    "libwinpthread",
];

/// The DLLs that come with Windows.
const WINDOWS: &[&str] = &[
    "advapi32", "bcrypt", "comctl32", "comdlg32", "crypt32", "dbghelp", "gdi32", "imm32",
    "iphlpapi", "kernel32", "msvcrt", "netapi32", "ntdll", "ole32", "oleaut32", "opengl32",
    "psapi", "rpcrt4", "secur32", "setupapi", "shell32", "shlwapi", "ucrtbase", "user32",
    "userenv", "uxtheme", "version", "winmm", "ws2_32", "wsock32",
];

/// How the names of dynamic linkers, Windows API sets and variants of libgcc start.
const SYSTEM_NAME_STARTS: &[&str] = &["ld-", "ld64", "api-ms-win-", "libgcc_s_"];

/// A library that an installed file imports, and that none of its package's dependencies has.
#[derive(Debug, Serialize)]
pub struct Undeclared {
    pub package: String,
    #[serde(with = "store::path")]
    pub file: PathBuf,
    pub library: String,
    /// The installed packages that have it. If none does, it came from the build machine.
    pub provided_by: Vec<String>,
}

/// Checks the installed files of the packages `ids`.
pub fn undeclared_libraries(
    tree: &Tree,
    prefix: &Prefix,
    ids: &[PackageId],
) -> Result<Vec<Undeclared>> {
    let checker = ImportChecker {
        tree,
        prefix,
        providers: providers_by_library(prefix)?,
        env: tree.base_env(),
        log: LogFile::discard()?,
    };

    let mut found = Vec::new();
    for &id in ids {
        found.extend(checker.check_package(id)?);
    }
    Ok(found)
}

/// Libraries are compared by their names in lower case, because Windows ignores case.
struct ImportChecker<'a> {
    tree: &'a Tree,
    prefix: &'a Prefix,
    /// The installed packages that have each library.
    providers: HashMap<String, Vec<String>>,
    env: Env,
    log: LogFile,
}

impl ImportChecker<'_> {
    fn check_package(&self, id: PackageId) -> Result<Vec<Undeclared>> {
        let tree = self.tree;
        let package = &tree[id];
        let dependencies = tree.with_dependencies([id]);
        let declared: HashSet<&String> = dependencies.iter().map(|id| &tree[*id].name).collect();

        let mut found = Vec::new();
        for entry in installed_entries(self.prefix, &package.name)? {
            if !entry.content.is_file() {
                continue;
            }

            for library in object_file::imports(&self.prefix.root.join(&entry.path)) {
                let key = library.to_ascii_lowercase();
                let provided_by = self.providers.get(&key).cloned().unwrap_or_default();
                let is_declared = provided_by.iter().any(|name| declared.contains(name));
                if is_declared || is_system_library(&key) {
                    continue;
                }
                if provided_by.is_empty() && self.compiler_has_import_library(package, &key) {
                    continue;
                }

                found.push(Undeclared {
                    package: package.name.clone(),
                    file: entry.path.clone(),
                    library,
                    provided_by,
                });
            }
        }
        Ok(found)
    }

    /// A cross compiler's own import libraries stand for DLLs of the target system.
    fn compiler_has_import_library(&self, package: &Package, library: &str) -> bool {
        let Some(stem) = library.strip_suffix(".dll") else {
            return false;
        };

        let answer = Command::new(package.vars.get(Var::CC), &self.env, &self.tree.root)
            .arg(format!("-print-file-name=lib{stem}.a"))
            .read(&self.log);
        answer.is_ok_and(|path| path.starts_with(b"/"))
    }
}

fn providers_by_library(prefix: &Prefix) -> Result<HashMap<String, Vec<String>>> {
    let mut providers: HashMap<String, Vec<String>> = HashMap::new();
    for package in prefix.installed_names()? {
        let libraries: BTreeSet<String> = installed_entries(prefix, &package)?
            .iter()
            .map(|entry| fs::file_name(&entry.path).to_ascii_lowercase())
            .filter(|name| name.contains(".so") || name.ends_with(".dll"))
            .collect();
        for library in libraries {
            providers.entry(library).or_default().push(package.clone());
        }
    }
    Ok(providers)
}

fn installed_entries(prefix: &Prefix, package: &str) -> Result<Vec<Entry>> {
    let record = prefix.record(package)?;
    Ok(record.map(|record| record.entries).unwrap_or_default())
}

fn is_system_library(library: &str) -> bool {
    let stem = library.split('.').next().unwrap_or_default();
    let unversioned = match stem.rsplit_once('-') {
        Some((name, version)) if version.parse::<u32>().is_ok() => name,
        _ => stem,
    };

    let is_runtime = RUNTIME.contains(&unversioned);
    let is_windows = library.ends_with(".dll") && WINDOWS.contains(&stem);
    let has_system_start = SYSTEM_NAME_STARTS
        .iter()
        .any(|start| library.starts_with(start));
    is_runtime || is_windows || has_system_start
}
