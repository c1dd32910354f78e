//! Lets any script or makefile start the target's programs as if they were this machine's.
//!
//! Few test suites have a place for an emulator, and registering an emulator with the kernel needs
//! root. So a small library, `emulated_exec.c`, is preloaded into every command.

use super::description::Toolchain;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::recipe::Var;
use anyhow::Result;
use std::path::Path;

/// The variable that tells the preloaded library which emulator to start.
const SCRIPT_VARIABLE: &str = "CROSSMILL_EMULATOR_SCRIPT";

/// Compiles the library, and returns the toolchain's environment with that library preloaded.
pub fn environment(toolchain: &Toolchain, emulator: &Path, log: &LogFile) -> Result<Env> {
    let source = toolchain.write_file("emulated_exec.c", include_str!("emulated_exec.c"))?;
    let library = source.with_extension("so");

    let mut compiler = toolchain.build_machine_value(Var::CC).split_whitespace();
    Command::new(
        compiler.next().unwrap_or("cc"),
        toolchain.env,
        Path::new("/"),
    )
    .args(compiler)
    .args(["-shared", "-fPIC", "-o"])
    .path_arg(&library)
    .path_arg(&source)
    .arg("-ldl")
    .run(log)?;

    let mut env = toolchain.env.clone();
    let preloaded = env.entry("LD_PRELOAD".into()).or_default();
    *preloaded = format!("{} {preloaded}", library.display());
    env.insert(SCRIPT_VARIABLE.into(), emulator.display().to_string());
    Ok(env)
}
