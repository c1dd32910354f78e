//! `run`: finds a program of the prefix, and the command that starts it on this machine.

use crate::error::usage;
use crate::fs;
use crate::object_file::{Binary, Machine};
use crate::recipe::Tree;
use crate::spelling::unknown;
use crate::toolchain::{ProgramRunner, Sdk};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process::Command;

const PROGRAM_DIRS: [&str; 2] = ["bin", "sbin"];
const WINDOWS_SUFFIX: &str = ".exe";

/// The command that runs `name`, which is an installed program's name or any program's path. It
/// has the caller's environment and directory.
pub fn command(tree: &Tree, name: &str) -> Result<Command> {
    let sdk = Sdk::of(tree);
    let prefix = PathBuf::from(sdk.toolchain().prefix());
    let program = find(name, &[&prefix, &tree.settings.prefix])?;

    let mut command = if needs_emulator(&program, &prefix, &sdk) {
        emulated_command(tree, &sdk, &program)?
    } else {
        direct_command(tree, &program)
    };
    command.envs(sdk.module_paths());
    Ok(command)
}

fn emulated_command(tree: &Tree, sdk: &Sdk, program: &Path) -> Result<Command> {
    match sdk.runner()? {
        ProgramRunner::Direct => Ok(direct_command(tree, program)),
        ProgramRunner::Unavailable(reason) => Err(reason.into()),
        ProgramRunner::Emulator(script) => {
            let mut command = Command::new(script);
            command.arg(program);
            Ok(command)
        }
    }
}

/// Finds a program by name. The first of `prefixes` is the target's, and the second has the tools
/// for this machine.
fn find(name: &str, prefixes: &[&Path]) -> Result<PathBuf> {
    if name.contains('/') {
        let missing = || usage(format!("{name} is not a file"));
        return with_or_without_suffix(Path::new(name)).ok_or_else(missing);
    }

    let mut installed = Vec::new();
    for prefix in prefixes {
        for dir in PROGRAM_DIRS.map(|dir| prefix.join(dir)) {
            if let Some(program) = with_or_without_suffix(&dir.join(name)) {
                return Ok(program);
            }
            installed.extend(fs::names(&dir)?);
        }
    }

    let complaint = unknown("program", name, installed.iter().map(String::as_str));
    let bin_dir = prefixes[0].join("bin");
    Err(usage(format!(
        "{complaint} (looked in {})",
        bin_dir.display()
    )))
}

fn with_or_without_suffix(path: &Path) -> Option<PathBuf> {
    let candidates = [path.to_owned(), fs::with_suffix(path, WINDOWS_SUFFIX)];
    candidates.into_iter().find(|file| file.is_file())
}

/// Whether the program needs the emulator. Scripts do not, nor do a cross build's tools for this
/// machine.
fn needs_emulator(program: &Path, prefix: &Path, sdk: &Sdk) -> bool {
    let Some(binary) = Binary::read(program) else {
        return false;
    };

    // A program for the same processor still needs the emulator if its loader is missing here.
    let lacks_loader = binary
        .interpreter
        .is_some_and(|it| !Path::new(&it).exists());
    let this_machine = Machine::this_one();
    let is_foreign = !binary
        .machines
        .iter()
        .all(|it| it.agrees_with(this_machine));

    let is_targets = is_foreign || lacks_loader || program.starts_with(prefix);
    sdk.toolchain().is_cross() && is_targets
}

/// The command that runs the program without an emulator. A package with a `TARGET_PREFIX` has no
/// run path to its libraries here, so they go on the search path.
fn direct_command(tree: &Tree, program: &Path) -> Command {
    let settings = &tree.settings;
    let mut prefixes = vec![&settings.prefix];
    if !settings.is_cross() && settings.prefix_native != settings.prefix {
        prefixes.insert(0, &settings.prefix_native);
    }

    let search_paths = [
        ("PATH", PROGRAM_DIRS),
        ("LD_LIBRARY_PATH", ["lib", "lib64"]),
    ];
    let mut command = Command::new(program);
    for (variable, subdirs) in search_paths {
        let mut dirs = Vec::new();
        for prefix in &prefixes {
            dirs.extend(subdirs.map(|subdir| prefix.join(subdir).display().to_string()));
        }
        if let Some(own) = tree.request.caller_env.get(variable)
            && !own.is_empty()
        {
            dirs.push(own.clone());
        }
        command.env(variable, dirs.join(":"));
    }
    command
}
