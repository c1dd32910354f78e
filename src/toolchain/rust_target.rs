//! The name by which rustc knows a toolchain's machine.

use super::description::Toolchain;
use super::questions::answer;
use crate::triplet::{OperatingSystem, TargetMachine};
use anyhow::{Context, Result, ensure};
use std::path::Path;

/// The variable with which a recipe overrides Rust's target.
const OWN_CHOICE: &str = "CARGO_BUILD_TARGET";

pub fn of(toolchain: &Toolchain) -> Result<String> {
    if let Some(target) = toolchain.env.get(OWN_CHOICE) {
        return Ok(target.clone());
    }
    if toolchain.is_cross() {
        return Ok(for_machine(&toolchain.machine()));
    }

    let version = answer(&toolchain.command("rustc").arg("-vV")).unwrap_or_default();
    let own_target = version.lines().find_map(|line| line.strip_prefix("host: "));
    own_target.map(String::from).context(
        "`rustc` does not run; if rustup has it in another place than ~/.rustup, \
         set BUILD_ENV_KEEP=RUSTUP_HOME",
    )
}

/// Fails, saying what to install, unless rustc has a standard library for the target.
pub fn check_standard_library(toolchain: &Toolchain) -> Result<()> {
    let target = of(toolchain)?;
    let question = ["--print=target-libdir", "--target", &target];
    let library_dir = answer(&toolchain.command("rustc").args(question)).with_context(|| {
        format!("rustc has no target {target}; name one in ENV_VARS_EXTRA={OWN_CHOICE}=…")
    })?;

    ensure!(
        Path::new(library_dir.trim()).is_dir(),
        "Rust's standard library for {target} is not installed; `rustup target add {target}` adds it"
    );
    Ok(())
}

fn for_machine(machine: &TargetMachine) -> String {
    let cpu = match machine.cpu.as_str() {
        "amd64" => "x86_64",
        "arm64" => "aarch64",
        "i386" | "i486" => "i586",
        "riscv32" => "riscv32gc",
        "riscv64" => "riscv64gc",
        "armv6" | "armv6l" => "arm",
        "armv7a" | "armv7l" => "armv7",
        cpu => cpu,
    };
    let last_part = machine.triplet.rsplit('-').next().unwrap_or_default();

    match machine.system {
        OperatingSystem::Linux if last_part == "linux" => format!("{cpu}-unknown-linux-gnu"),
        OperatingSystem::Linux if last_part.starts_with("android") => {
            format!("{cpu}-linux-{last_part}")
        }
        OperatingSystem::Linux => format!("{cpu}-unknown-linux-{last_part}"),
        OperatingSystem::Windows => format!("{cpu}-pc-windows-gnu"),
        OperatingSystem::Cygwin => format!("{cpu}-pc-cygwin"),
        OperatingSystem::Darwin => format!("{cpu}-apple-darwin"),
        OperatingSystem::FreeBsd | OperatingSystem::NetBsd | OperatingSystem::OpenBsd => {
            format!("{cpu}-unknown-{}", machine.meson_system_name())
        }
        OperatingSystem::Midipix | OperatingSystem::Other => machine.triplet.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::{TargetMachine, for_machine};

    #[test]
    fn a_triplet_gives_rusts_name() {
        let cases = [
            ("aarch64-linux-gnu", "aarch64-unknown-linux-gnu"),
            ("armv7l-linux-musleabihf", "armv7-unknown-linux-musleabihf"),
            ("riscv64-buildroot-linux-gnu", "riscv64gc-unknown-linux-gnu"),
            ("x86_64-w64-mingw32", "x86_64-pc-windows-gnu"),
            ("x86_64-pc-freebsd14", "x86_64-unknown-freebsd"),
        ];
        for (triplet, name) in cases {
            assert_eq!(for_machine(&TargetMachine::from_triplet(triplet)), name);
        }
    }
}
