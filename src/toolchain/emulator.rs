//! How the target's programs are run on this machine: directly, or by qemu-user, Wine or the
//! command in `EMULATOR`.
//!
//! An emulator is always a generated script that takes a program and its arguments. So it is one
//! word for every build system, and it can add to a search path that a test has set.

use super::description::{Toolchain, ToolchainUser};
use super::wine;
use crate::recipe::Var;
use crate::recipe::settings::host_triplet;
use crate::triplet::{OperatingSystem, TargetMachine};
use crate::{fs, shell};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The directories of a prefix in which the target's loader would look.
const LIBRARY_DIRS: [&str; 2] = ["lib", "lib64"];

/// The directories of a prefix that a program may look for below its `TARGET_PREFIX`.
const DATA_DIRS: [&str; 6] = ["etc", "lib", "lib64", "libexec", "share", "var"];

/// The compiler's own run-time libraries, which may lie apart from its C library.
const ELF_RUNTIME_LIBRARIES: [&str; 2] = ["libgcc_s.so.1", "libstdc++.so.6"];
const WINDOWS_RUNTIME_LIBRARIES: [&str; 2] = ["libstdc++-6.dll", "libwinpthread-1.dll"];

/// The start of an emulator script. It unsets the library that `emulated_exec` preloads, which is
/// built for this machine and must not be loaded into the emulated program.
const SCRIPT_START: &str = "#!/bin/sh
[ -z \"${CROSSMILL_EMULATOR_SCRIPT-}\" ] || unset CROSSMILL_EMULATOR_SCRIPT LD_PRELOAD
";

/// How to run a program that a toolchain has built.
pub enum ProgramRunner {
    /// It runs on this machine as it is.
    Direct,
    /// This script takes the program's path and its arguments.
    Emulator(PathBuf),
    Unavailable(NoEmulator),
}

/// Why the target's programs cannot be run here.
#[derive(Debug, thiserror::Error)]
pub enum NoEmulator {
    #[error("there is no emulator for {triplet}: EMULATOR is `none`")]
    SwitchedOff { triplet: String },
    #[error("there is no emulator for {triplet}: install `{program}`, or set EMULATOR")]
    NotInstalled { triplet: String, program: String },
    #[error("there is no emulator for {triplet}: set EMULATOR to a command that runs its programs")]
    Unknown { triplet: String },
}

impl ProgramRunner {
    /// Finds the emulator, if one is needed, and writes its script.
    pub fn of(toolchain: &Toolchain) -> Result<Self> {
        if !toolchain.is_cross() {
            return Ok(Self::Direct);
        }

        match emulator_command(toolchain) {
            Ok(command) => write_script(toolchain, &command).map(Self::Emulator),
            Err(reason) => Ok(Self::Unavailable(reason)),
        }
    }

    /// The emulator's script, if one is both needed and available.
    pub fn emulator(&self) -> Option<&Path> {
        match self {
            Self::Emulator(script) => Some(script),
            Self::Direct | Self::Unavailable(_) => None,
        }
    }
}

/// The emulator's program and its arguments. Empty if the target's programs need only libraries.
fn emulator_command(toolchain: &Toolchain) -> Result<Vec<String>, NoEmulator> {
    let machine = toolchain.machine();
    let triplet = machine.triplet.clone();

    let candidates = match (toolchain.vars.get(Var::EMULATOR).trim(), machine.system) {
        ("none", _) => return Err(NoEmulator::SwitchedOff { triplet }),
        ("", OperatingSystem::Linux) => {
            let qemu = machine.qemu_program();
            vec![qemu.clone(), format!("{qemu}-static")]
        }
        ("", OperatingSystem::Windows) if suits_this_cpu(&machine) => {
            vec!["wine".into(), "wine64".into()]
        }
        ("", _) => return Err(NoEmulator::Unknown { triplet }),
        (line, _) => vec![line.into()],
    };

    for line in &candidates {
        if toolchain.find_program(program_in(line)).is_some() {
            return Ok(toolchain.located(line));
        }
    }
    if !toolchain.vars.has(Var::EMULATOR) && has_same_kernel_and_cpu(&machine) {
        return Ok(Vec::new());
    }

    let program = program_in(&candidates[0]).into();
    Err(NoEmulator::NotInstalled { triplet, program })
}

fn program_in(line: &str) -> &str {
    line.split_whitespace().next().unwrap_or_default()
}

/// Whether this machine's processor can run code for `machine`. Wine needs that, since it emulates
/// no processor.
fn suits_this_cpu(machine: &TargetMachine) -> bool {
    let own_machine = TargetMachine::from_triplet(&host_triplet());
    let families = (own_machine.cpu_family(), machine.cpu_family());
    families.0 == families.1 || families == ("x86_64", "x86")
}

/// Whether the programs of `machine` run here without an emulator. The C library must match too,
/// since the loader of another C library may not be installed.
fn has_same_kernel_and_cpu(machine: &TargetMachine) -> bool {
    let own_triplet = host_triplet();
    let own_machine = TargetMachine::from_triplet(&own_triplet);
    let own_c_library = own_triplet.rsplit('-').next().unwrap_or_default();

    machine.system == own_machine.system
        && machine.cpu == own_machine.cpu
        && machine.triplet.ends_with(own_c_library)
}

fn write_script(toolchain: &Toolchain, command: &[String]) -> Result<PathBuf> {
    let Some((program, options)) = command.split_first() else {
        let search_path = extended("LD_LIBRARY_PATH", ":", &prefix_library_dirs(toolchain));
        let script = format!("{SCRIPT_START}LD_LIBRARY_PATH={search_path} exec \"$@\"\n");
        return toolchain.write_file("emulator", &script);
    };

    let program_name = fs::file_name(Path::new(program));
    if program_name.starts_with("qemu-") && !program_name.starts_with("qemu-system") {
        return toolchain.write_file("emulator", &qemu_script(toolchain, program, options)?);
    }
    if program_name.starts_with("wine") {
        // The script is named `wine`, since Meson then adds a test's own directories to `WINEPATH`.
        return toolchain.write_file("wine", &wine_script(toolchain, command));
    }

    let script = format!("{SCRIPT_START}exec {} \"$@\"\n", shell::join(command));
    toolchain.write_file("emulator", &script)
}

fn qemu_script(toolchain: &Toolchain, program: &str, options: &[String]) -> Result<String> {
    let compiler_root = toolchain.compiler_root();
    let root = lay_out_root(toolchain, compiler_root.as_deref())?;

    // Leave the prefix's `lib` off the search path, so that tests use the freshly built libraries
    // in their run paths. The installed libraries are still found as `/usr/lib`, where the loader
    // looks last.
    let mut library_dirs = prefix_library_dirs(toolchain);
    if matches!(toolchain.user, ToolchainUser::Package(_)) {
        library_dirs.remove(0);
    }
    if let Some(compiler_root) = &compiler_root {
        library_dirs.extend(LIBRARY_DIRS.map(|dir| compiler_root.join("usr").join(dir)));
        library_dirs.extend(runtime_dirs(toolchain, &ELF_RUNTIME_LIBRARIES));
        library_dirs.retain(|dir| *dir != compiler_root.join("lib"));
    }

    Ok(format!(
        "{SCRIPT_START}exec {} -L {} -E LD_LIBRARY_PATH={} {} \"$@\"\n",
        shell::quote(program),
        shell::quote_path(&root),
        extended("LD_LIBRARY_PATH", ":", &library_dirs),
        shell::join(options)
    ))
}

/// Makes a directory of links that looks like the target's `/`. qemu looks for every absolute path
/// there first, and then on this machine.
fn lay_out_root(toolchain: &Toolchain, compiler_root: Option<&Path>) -> Result<PathBuf> {
    let root = toolchain.files_dir().join("root");
    let prefix = Path::new(toolchain.prefix());
    let link = |target: PathBuf, name: &str| {
        let path = root.join(name.trim_start_matches('/'));
        if path.read_link().is_ok_and(|old| old == target) {
            return Ok(());
        }
        fs::symlink(&target, &path)
    };

    for dir in LIBRARY_DIRS {
        link(prefix.join("lib"), &format!("usr/{dir}"))?;
        if let Some(compiler_root) = compiler_root {
            link(compiler_root.join(dir), dir)?;
        }
    }

    if toolchain.vars.has(Var::TARGET_PREFIX) {
        let target_prefix = toolchain.install_prefix();
        for dir in DATA_DIRS {
            let is_loaders = target_prefix == "/usr" && LIBRARY_DIRS.contains(&dir);
            if !is_loaders {
                link(prefix.join(dir), &format!("{target_prefix}/{dir}"))?;
            }
        }
        link(prefix.join("etc"), "etc")?;
    }
    Ok(root)
}

fn wine_script(toolchain: &Toolchain, command: &[String]) -> String {
    let mut dll_dirs = Vec::new();
    for prefix in toolchain.search_prefixes() {
        dll_dirs.extend(["bin", "lib"].map(|dir| Path::new(prefix).join(dir)));
    }
    dll_dirs.extend(runtime_dirs(toolchain, &WINDOWS_RUNTIME_LIBRARIES));

    let dll_path = extended("WINEPATH", ";", &dll_dirs);
    let wine_dir = toolchain.tree.settings.store.wine_dir();
    SCRIPT_START.to_owned() + &wine::script_body(command, &wine_dir, &dll_path)
}

/// The library directories of all search prefixes, with the package's own `lib` first.
fn prefix_library_dirs(toolchain: &Toolchain) -> Vec<PathBuf> {
    let mut dirs = Vec::new();
    for prefix in toolchain.search_prefixes() {
        dirs.extend(LIBRARY_DIRS.map(|dir| Path::new(prefix).join(dir)));
    }
    dirs
}

fn runtime_dirs(toolchain: &Toolchain, libraries: &[&str]) -> Vec<PathBuf> {
    let mut dirs: Vec<PathBuf> = libraries
        .iter()
        .filter_map(|library| toolchain.compiler_library_dir(library))
        .collect();
    dirs.dedup();
    dirs
}

/// A shell word for the search path in `variable`, followed by `dirs`.
fn extended(variable: &str, separator: &str, dirs: &[PathBuf]) -> String {
    let dirs: Vec<_> = dirs.iter().map(|dir| dir.to_string_lossy()).collect();
    let dirs = dirs.join(separator);
    format!(
        "\"${{{variable}:+${variable}{separator}}}\"{}",
        shell::quote(&dirs)
    )
}
