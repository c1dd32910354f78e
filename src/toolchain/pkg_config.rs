//! The pkg-config search paths for the build machine and for the target.

use super::description::Toolchain;
use crate::recipe::Var;
use crate::shell;
use anyhow::Result;
use std::path::PathBuf;

/// The directories of a prefix in which packages install `.pc` files.
const PC_DIRS: [&str; 3] = ["lib/pkgconfig", "share/pkgconfig", "lib64/pkgconfig"];

/// The [`PC_DIRS`] of each prefix, as a search path.
pub(super) fn search_path(prefixes: &[&str]) -> String {
    let mut dirs = Vec::new();
    for prefix in prefixes {
        dirs.extend(PC_DIRS.map(|dir| format!("{prefix}/{dir}")));
    }
    dirs.join(":")
}

/// The pkg-config command for the target.
pub(super) fn target_command(toolchain: &Toolchain) -> Vec<String> {
    toolchain.located(toolchain.vars.or(Var::PKG_CONFIG, "pkg-config"))
}

/// Writes a pkg-config that answers for the build machine, in the environment of a cross build.
pub(super) fn write_build_machine_script(toolchain: &Toolchain) -> Result<PathBuf> {
    let host_prefix = toolchain.tree.settings.prefix.to_string_lossy();
    let search_path = search_path(&[&host_prefix]);

    let script = format!(
        "#!/bin/sh\n\
         unset PKG_CONFIG_LIBDIR PKG_CONFIG_SYSROOT_DIR\n\
         PKG_CONFIG_PATH={} exec pkg-config \"$@\"\n",
        shell::quote(&search_path)
    );
    toolchain.write_file("build-pkg-config", &script)
}
