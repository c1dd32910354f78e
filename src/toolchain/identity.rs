//! A digest of the installed tools that build a package. It is part of the package's cache key.

use crate::digest;
use crate::digest::Fields;
use crate::fingerprint::tools::{TOOL_VARIABLES, is_compiler_cache, program_words};
use crate::fs;
use crate::named::Named;
use crate::object_file::ContentKind;
use crate::prefix::Prefix;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env, which};
use crate::recipe::{LocalDirs, Var, Vars};
use crate::relocate;
use crate::sync::lock;
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

const COMPILERS: [Var; 2] = [Var::CC, Var::CXX];

/// The tools that the first release's keys cover, each by its first word.
const FIRST_EDITION_TOOLS: [Var; 6] =
    [Var::CC, Var::CXX, Var::AR, Var::RANLIB, Var::LD, Var::STRIP];

/// The options that ask a compiler for its version, assembler, linker and C library. These are part
/// of its identity, since the compiler program only drives them.
const COMPILER_QUERIES: [&str; 5] = [
    "--version",
    "-print-prog-name=as",
    "-print-prog-name=ld",
    "-print-file-name=libc.so.6",
    "-print-file-name=libc.a",
];

/// How the queries for the C library start. A compiler that lacks the file prints its bare name.
const LIBRARY_QUERY: &str = "-print-file-name=";

/// The options that make a compiler use another assembler, linker or C library than its default.
const REDIRECTING_OPTIONS: [&str; 5] = ["-B", "--sysroot", "-specs", "--specs", "-fuse-ld"];

/// A cache of the tools' digests. A digest is taken again only if the tool's files have changed.
#[derive(Default)]
pub struct ToolDigests {
    known: Mutex<HashMap<ToolVersion, String>>,
}

/// The key for one version of a tool. The version can change in a run, when a package installs the
/// tool.
#[derive(PartialEq, Eq, Hash)]
struct ToolVersion {
    /// Each program of the tool's command line, with its modification time.
    programs: Vec<(PathBuf, Option<SystemTime>)>,
    /// The command for [`COMPILER_QUERIES`]. Empty unless the tool is a compiler.
    compiler_command: Vec<String>,
    /// Whether the digest leaves out the user's own paths.
    is_portable: bool,
    /// Whether the digest leaves out a package's C library.
    omits_c_library: bool,
}

/// What a digest leaves out. The first release's digests leave out nothing.
#[derive(Clone, Copy, Default)]
struct LeftOut<'a> {
    /// The user's own paths, in a script or in a compiler's answer.
    dirs: Option<&'a LocalDirs>,
    /// A C library that a package has installed in this prefix. The key has that package's output.
    /// The library is built after its compiler, so it would make the digest depend on the moment.
    prefix: Option<&'a Prefix>,
}

impl ToolDigests {
    /// One digest of all the installed tools that `vars` names. In a tool that is a script, the
    /// paths in `dirs` are ignored.
    pub fn of_toolchain(
        &self,
        vars: &Vars,
        env: &Env,
        dirs: &LocalDirs,
        prefix: &Prefix,
    ) -> Result<String> {
        let mut fields = Fields::default();

        for tool in TOOL_VARIABLES {
            let programs = installed_programs(vars.get(tool), env);
            if programs.is_empty() {
                continue;
            }

            let mut compiler_command = Vec::new();
            if COMPILERS.contains(&tool) {
                let words = vars.words(tool).filter(|word| !is_compiler_cache(word));
                compiler_command.extend(words.map(String::from));
            }
            fields.add(tool.name());
            let is_local = |path: &PathBuf| !dirs.mentions(path.as_os_str().as_bytes()).is_empty();
            let left_out = LeftOut {
                dirs: programs.iter().any(is_local).then_some(dirs),
                prefix: Some(prefix),
            };
            fields.add(self.of_tool(programs, compiler_command, left_out, env)?);
        }

        if let Some(question) = language_question(vars, env) {
            fields.add(answer_of(&question, &LogFile::discard()?));
        }
        Ok(fields.finish())
    }

    /// The toolchain digest as the first release took it. `None` if that digest would miss one of
    /// the tools.
    pub fn of_first_edition(&self, vars: &Vars, env: &Env) -> Result<Option<String>> {
        let first_program = |tool| which(vars.words(tool).next()?, env);
        let covered: Vec<PathBuf> = FIRST_EDITION_TOOLS
            .into_iter()
            .filter_map(first_program)
            .collect();
        if TOOL_VARIABLES
            .iter()
            .any(|tool| leads_beyond(vars.get(*tool), &covered, env))
        {
            return Ok(None);
        }

        let compilers = COMPILERS.map(first_program);
        let mut fields = Fields::default();
        for tool in FIRST_EDITION_TOOLS {
            let Some(program) = first_program(tool) else {
                continue;
            };

            // With `LD=gcc`, the first release digested the linker as a compiler.
            let mut compiler_command = Vec::new();
            if compilers.iter().flatten().any(|path| *path == program) {
                compiler_command.push(program.to_string_lossy().into_owned());
            }
            fields.add(tool.name());
            fields.add(self.of_tool(vec![program], compiler_command, LeftOut::default(), env)?);
        }
        Ok(Some(fields.finish()))
    }

    fn of_tool(
        &self,
        programs: Vec<PathBuf>,
        mut compiler_command: Vec<String>,
        left_out: LeftOut,
        env: &Env,
    ) -> Result<String> {
        // Use the compiler's whole path, so that it is asked only once however it is named.
        if let Some(first_word) = compiler_command.first_mut()
            && let Some(path) = which(first_word, env)
        {
            *first_word = path.to_string_lossy().into_owned();
        }
        let version = ToolVersion {
            programs: programs.into_iter().map(with_time_of_writing).collect(),
            compiler_command,
            is_portable: left_out.dirs.is_some(),
            omits_c_library: left_out.prefix.is_some(),
        };

        // The lock is held throughout, so that packages which start together do the work once.
        let mut known = lock(&self.known);
        if let Some(digest) = known.get(&version) {
            return Ok(digest.clone());
        }

        let digest = take_digest(&version, left_out, env)?;
        known.insert(version, digest.clone());
        Ok(digest)
    }
}

/// The command that prints the version of the language that `CONFIGURE_TYPE` names.
fn language_question(vars: &Vars, env: &Env) -> Option<Command> {
    let python = vars.words(Var::PYTHON).next().unwrap_or("python3");
    let (program, arguments): (&str, &[&str]) = match vars.get(Var::CONFIGURE_TYPE) {
        "cargo" => ("rustc", &["-vV"]),
        "go" => ("go", &["version"]),
        "perl" => ("perl", &["-V:version", "-V:archname", "-V:perlpath"]),
        "python" => (
            python,
            &["-c", "import sys; print(sys.version, sys.executable)"],
        ),
        _ => return None,
    };
    Some(Command::new(program, env, Path::new("/")).args(arguments.iter().copied()))
}

fn installed_programs(line: &str, env: &Env) -> Vec<PathBuf> {
    let words = program_words(line);
    words.filter_map(|word| which(word, env)).collect()
}

/// Whether a tool's command line may run a program that is not among `covered`.
fn leads_beyond(line: &str, covered: &[PathBuf], env: &Env) -> bool {
    let redirects = |word: &str| {
        REDIRECTING_OPTIONS
            .iter()
            .any(|start| word.starts_with(start))
    };
    let programs = installed_programs(line, env);
    line.split_whitespace().any(redirects) || programs.iter().any(|path| !covered.contains(path))
}

fn with_time_of_writing(path: PathBuf) -> (PathBuf, Option<SystemTime>) {
    let modified = path.metadata().and_then(|metadata| metadata.modified());
    (path, modified.ok())
}

fn take_digest(tool: &ToolVersion, left_out: LeftOut, env: &Env) -> Result<String> {
    let dirs = left_out.dirs;
    let mut fields = Fields::default();
    for (path, _) in &tool.programs {
        fields.add(digest_of_program(path, dirs)?);
    }

    if let Some((program, arguments)) = tool.compiler_command.split_first() {
        let log = LogFile::discard()?;
        for query in COMPILER_QUERIES {
            let command = Command::new(program, env, Path::new("/"));
            let mut answer = answer_of(&command.args(arguments).arg(query), &log);
            if let Some(library) = query.strip_prefix(LIBRARY_QUERY)
                && let Some(prefix) = left_out.prefix
                && is_from_package(Path::new(&answer), prefix)?
            {
                answer = library.into();
            }

            match file_named_by(&answer, env) {
                Some(file) => fields.add(digest_of_program(&file, dirs)?),
                None => fields.add(dirs.map_or(answer.clone(), |dirs| dirs.neutral_text(&answer))),
            };
        }
    }
    Ok(fields.finish())
}

fn is_from_package(file: &Path, prefix: &Prefix) -> Result<bool> {
    let file = fs::resolve_parent(file);
    let Ok(path) = file.strip_prefix(&prefix.root) else {
        return Ok(false);
    };
    let owners = prefix.find_owners(&HashSet::from([path]))?;
    Ok(!owners.of(path).is_empty())
}

fn digest_of_program(path: &Path, dirs: Option<&LocalDirs>) -> Result<String> {
    if let Some(dirs) = dirs
        && let Some(content) = relocate::read_small_text(path)?
        && ContentKind::of(&content) == ContentKind::Script
    {
        return Ok(digest::of_bytes(dirs.neutral(&content)));
    }
    digest::of_file(path)
}

/// What the command prints. Empty if it fails.
fn answer_of(command: &Command, log: &LogFile) -> String {
    let output = command.read(log).unwrap_or_default();
    String::from_utf8_lossy(&output).trim().to_owned()
}

/// The file that a compiler's answer names: by its whole path, or as a program on `PATH`.
fn file_named_by(answer: &str, env: &Env) -> Option<PathBuf> {
    let path = Path::new(answer);
    if path.is_absolute() && path.is_file() {
        return Some(path.into());
    }
    which(answer, env)
}
