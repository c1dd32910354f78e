//! A digest of the installed tools that build a package. It is part of the package's cache key.

use crate::digest;
use crate::digest::Fields;
use crate::named::Named;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env, which};
use crate::recipe::{Var, Vars};
use crate::sync::lock;
use anyhow::Result;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

const TOOLS: [Var; 6] = [Var::CC, Var::CXX, Var::AR, Var::RANLIB, Var::LD, Var::STRIP];

/// A compiler is only a driver, so its version, assembler, linker and C library count as well.
const COMPILER_QUERIES: [&str; 5] = [
    "--version",
    "-print-prog-name=as",
    "-print-prog-name=ld",
    "-print-file-name=libc.so.6",
    "-print-file-name=libc.a",
];

/// The digests of tools, each taken once for as long as its file stays the same.
#[derive(Default)]
pub struct ToolDigests {
    known: Mutex<HashMap<ToolFile, String>>,
}

/// One version of a tool's file. A package of the same run may install another.
#[derive(PartialEq, Eq, Hash)]
struct ToolFile {
    path: PathBuf,
    modified: Option<SystemTime>,
}

impl ToolDigests {
    /// One digest of all the tools that `vars` names. Those that are not installed are left out.
    pub fn of_toolchain(&self, vars: &Vars, env: &Env) -> Result<String> {
        let mut fields = Fields::default();

        for tool in TOOLS {
            if let Some(program) = vars.words(tool).next()
                && let Some(path) = which(program, env)
            {
                fields.add(tool.name());
                fields.add(self.of_tool(tool, path, env)?);
            }
        }
        Ok(fields.finish())
    }

    fn of_tool(&self, tool: Var, path: PathBuf, env: &Env) -> Result<String> {
        let modified = path.metadata().and_then(|metadata| metadata.modified());
        let file = ToolFile {
            path,
            modified: modified.ok(),
        };

        // The lock is held throughout, so that packages which start together do the work once.
        let mut known = lock(&self.known);
        if let Some(digest) = known.get(&file) {
            return Ok(digest.clone());
        }

        let digest = take_digest(tool, &file.path, env)?;
        known.insert(file, digest.clone());
        Ok(digest)
    }
}

fn take_digest(tool: Var, path: &Path, env: &Env) -> Result<String> {
    let log = LogFile::discard()?;

    let mut fields = Fields::default();
    fields.add(digest::of_file(path)?);

    if matches!(tool, Var::CC | Var::CXX) {
        for query in COMPILER_QUERIES {
            let answer = ask_compiler(path, query, env, &log);
            match file_named_by(&answer, env) {
                Some(file) => fields.add(digest::of_file(&file)?),
                None => fields.add(answer),
            };
        }
    }
    Ok(fields.finish())
}

/// What the compiler prints for one option. Empty if it fails.
fn ask_compiler(compiler: &Path, query: &str, env: &Env, log: &LogFile) -> String {
    let command = Command::new(compiler.to_string_lossy(), env, Path::new("/")).arg(query);
    let output = command.read(log).unwrap_or_default();
    String::from_utf8_lossy(&output).trim().to_owned()
}

/// A compiler names a file by its whole path, or a program by its name on `PATH`.
fn file_named_by(answer: &str, env: &Env) -> Option<PathBuf> {
    let path = Path::new(answer);
    if path.is_absolute() && path.is_file() {
        return Some(path.into());
    }
    which(answer, env)
}
