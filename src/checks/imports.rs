//! Reads what ELF and PE files import, and finds the libraries that no declared dependency provides.

use crate::object_file::imports;
use crate::prefix::Prefix;
use crate::prefix::record::Content;
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::recipe::{PackageId, Tree, Var};
use crate::{fs, store};
use anyhow::Result;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet, HashSet};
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

const WINDOWS: &[&str] = &[
    "advapi32", "bcrypt", "comctl32", "comdlg32", "crypt32", "dbghelp", "gdi32", "imm32",
    "iphlpapi", "kernel32", "msvcrt", "netapi32", "ntdll", "ole32", "oleaut32", "opengl32",
    "psapi", "rpcrt4", "secur32", "setupapi", "shell32", "shlwapi", "ucrtbase", "user32",
    "userenv", "uxtheme", "version", "winmm", "ws2_32", "wsock32",
];

#[derive(Debug, Serialize)]
pub struct Undeclared {
    pub package: String,
    #[serde(with = "store::path")]
    pub file: PathBuf,
    pub library: String,
    /// The installed packages that have it. If none does, it came from the build machine.
    pub provided_by: Vec<String>,
}

fn is_system(library: &str) -> bool {
    let stem = library.split('.').next().unwrap_or_default();
    let unversioned = stem
        .rsplit_once('-')
        .filter(|(_, number)| number.parse::<u32>().is_ok())
        .map_or(stem, |(name, _)| name);
    RUNTIME.contains(&unversioned)
        || ["ld-", "ld64", "api-ms-win-", "libgcc_s_"]
            .iter()
            .any(|start| library.starts_with(start))
        || library.ends_with(".dll") && WINDOWS.contains(&stem)
}

impl Prefix {
    pub fn undeclared_libraries(&self, tree: &Tree, ids: &[PackageId]) -> Result<Vec<Undeclared>> {
        // Windows ignores case.
        let key = |name: &str| name.to_ascii_lowercase();
        let mut providers: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for name in self.names()? {
            let files = self
                .record(&name)?
                .into_iter()
                .flat_map(|record| record.entries)
                .map(|entry| key(&fs::file_name(&entry.path)));
            for file in files
                .filter(|file| file.contains(".so") || file.ends_with(".dll"))
                .collect::<BTreeSet<_>>()
            {
                providers.entry(file).or_default().push(name.clone());
            }
        }
        let (env, log, mut found) = (tree.base_env(), LogFile::discard()?, Vec::new());
        for &id in ids {
            let package = &tree[id];
            let declared: HashSet<&str> = tree
                .with_dependencies([id])
                .into_iter()
                .map(|id| tree[id].name.as_str())
                .collect();
            // A cross compiler's own import libraries are the target system's.
            let is_targets = |library: &str| {
                let stub = library
                    .strip_suffix(".dll")
                    .map(|stem| format!("-print-file-name=lib{stem}.a"));
                let ask = |flag| {
                    Command::new(package.vars.get(Var::CC), &env, &tree.root)
                        .arg(flag)
                        .read(&log)
                        .ok()
                };
                stub.and_then(ask)
                    .is_some_and(|path| path.starts_with(b"/"))
            };
            let entries = self
                .record(&package.name)?
                .into_iter()
                .flat_map(|record| record.entries);
            for entry in entries.filter(|entry| matches!(entry.content, Content::File { .. })) {
                for library in imports(&self.root.join(&entry.path)) {
                    let provided_by = providers.get(&key(&library)).cloned().unwrap_or_default();
                    let is_declared = provided_by
                        .iter()
                        .any(|name| declared.contains(name.as_str()));
                    if !(is_declared
                        || is_system(&key(&library))
                        || provided_by.is_empty() && is_targets(&key(&library)))
                    {
                        found.push(Undeclared {
                            package: package.name.clone(),
                            file: entry.path.clone(),
                            library,
                            provided_by,
                        });
                    }
                }
            }
        }
        Ok(found)
    }
}
