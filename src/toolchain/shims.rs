//! Shims: scripts on `PATH` that take a tool's name and start the real tool. They serve builds that
//! call a tool by a fixed name.

use super::description::Toolchain;
use crate::process::Env;
use crate::recipe::Var;
use crate::{fs, shell};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const COMPILERS_DIR: &str = "compilers";
const ARCHIVER_DIR: &str = "archiver";
const STRIP_DIR: &str = "strip";
const CROSS_CC_DIR: &str = "cross-cc";
const WINDOWS_TOOLS_DIR: &str = "windows-tools";

/// The names under which makefiles call a compiler, whatever the recipe says.
pub(super) const USUAL_COMPILERS: [&str; 4] = ["cc", "c++", "gcc", "g++"];

/// The programs of binutils that exist only for Windows, each with its usual variable.
const WINDOWS_TOOLS: [(&str, &str); 3] = [
    ("dlltool", "DLLTOOL"),
    ("windmc", "WINDMC"),
    ("windres", "WINDRES"),
];

/// Writes shims that give each compiler `options` before its other arguments, and puts them on the
/// `PATH` of `env`.
///
/// `compilers` maps each name that the build may call to the program that its shim starts.
pub(super) fn add_options(
    toolchain: &Toolchain,
    compilers: &BTreeMap<String, &str>,
    options: &[String],
    env: &mut Env,
) -> Result<()> {
    let dir = toolchain.files_dir().join(COMPILERS_DIR);
    let leave_path = leave_path_code(&dir);
    let options = shell::join(options);

    for (name, program) in compilers {
        let command = shell::quote(program);
        let script = format!("#!/bin/sh\n{leave_path}\nexec {command} {options} \"$@\"\n");
        toolchain.write_file(&format!("{COMPILERS_DIR}/{name}"), &script)?;
    }
    for name in fs::names(&dir)? {
        if !compilers.contains_key(&name) {
            fs::remove(&dir.join(name))?;
        }
    }

    put_first_on_path(&dir, env);
    Ok(())
}

/// Writes an `ar` shim that starts the toolchain's archiver, and puts it on the `PATH` of `env`.
pub fn replace_ar(toolchain: &Toolchain, env: &mut Env) -> Result<()> {
    let archiver = toolchain.vars.unless_none(Var::AR);
    if archiver.is_empty() || archiver == "ar" {
        return Ok(());
    }

    write_shim(toolchain, ARCHIVER_DIR, "ar", archiver, env)
}

/// Makes `strip` start the target's own, for commands with `env`. `install -s` calls it by that
/// name.
pub fn replace_strip(toolchain: &Toolchain, env: &mut Env) -> Result<()> {
    let program = toolchain.binutils_program("strip");
    match program.filter(|_| toolchain.is_cross()) {
        Some(program) => write_shim(toolchain, STRIP_DIR, "strip", &fs::file_name(&program), env),
        None => Ok(()),
    }
}

/// Makes `TRIPLET-cc` start the toolchain's C compiler, for commands with `env`. Many cross
/// toolchains have only `TRIPLET-gcc`.
pub fn supply_cross_cc(toolchain: &Toolchain, env: &mut Env) -> Result<()> {
    let name = format!("{}-cc", toolchain.machine().triplet);
    if toolchain.find_program(&name).is_some() {
        return Ok(());
    }
    let compiler = toolchain.vars.get(Var::CC);
    write_shim(toolchain, CROSS_CC_DIR, &name, compiler, env)
}

/// Writes the script `folder/name`, which starts `command`, and puts that directory first on
/// `PATH`.
fn write_shim(
    toolchain: &Toolchain,
    folder: &str,
    name: &str,
    command: &str,
    env: &mut Env,
) -> Result<()> {
    // The command may start `name` in its turn, as `gcc-ar` starts `ar`. That must be the real one.
    let dir = toolchain.files_dir().join(folder);
    let leave_path = leave_path_code(&dir);
    let command = shell::join(command.split_whitespace());

    let script = format!("#!/bin/sh\n{leave_path}\nexec {command} \"$@\"\n");
    toolchain.write_file(&format!("{folder}/{name}"), &script)?;
    put_first_on_path(&dir, env);
    Ok(())
}

/// The target's `windres` and its like, which makefiles call by a variable or by the plain name.
#[derive(Default)]
pub(super) struct WindowsTools {
    pub variables: Env,
    /// The directory of the shims with the plain names. `None` if the target has none of the tools.
    pub dir: Option<PathBuf>,
}

impl WindowsTools {
    pub fn write(toolchain: &Toolchain) -> Result<Self> {
        let mut tools = Self::default();
        if !toolchain.is_cross() || !toolchain.machine().has_pe_programs() {
            return Ok(tools);
        }

        for (name, variable) in WINDOWS_TOOLS {
            let Some(program) = toolchain.binutils_program(name) else {
                continue;
            };

            // The shim is a script and not a link, since windres finds its preprocessor by its own
            // name.
            let script = format!("#!/bin/sh\nexec {} \"$@\"\n", shell::quote_path(&program));
            toolchain.write_file(&format!("{WINDOWS_TOOLS_DIR}/{name}"), &script)?;
            tools.dir = Some(toolchain.files_dir().join(WINDOWS_TOOLS_DIR));
            tools
                .variables
                .insert(variable.into(), fs::file_name(&program));
        }
        Ok(tools)
    }

    pub fn variable_names() -> [&'static str; 3] {
        WINDOWS_TOOLS.map(|(_, variable)| variable)
    }
}

/// Shell code with which a script in `dir` takes that directory off `PATH`, so that its own name
/// leads to the real program.
pub fn leave_path_code(dir: &Path) -> String {
    let dir = shell::quote_path(&fs::with_suffix(dir, ":"));
    format!(
        "while case $PATH in *{dir}*) ;; *) false ;; esac; do \
         PATH=${{PATH%%{dir}*}}${{PATH#*{dir}}}; done"
    )
}

pub fn put_first_on_path(dir: &Path, env: &mut Env) {
    if let Some(path) = env.get_mut("PATH") {
        *path = format!("{}:{path}", dir.display());
    }
}
