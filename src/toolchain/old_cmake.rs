//! Gives the toolchain file to a CMake that is too old to take it from the environment.

use super::description::Toolchain;
use super::questions::Version;
use super::shims::leave_path_code;
use anyhow::Result;
use std::path::PathBuf;

/// The first version that reads the variable `CMAKE_TOOLCHAIN_FILE`.
const READS_VARIABLE: Version = Version(3, 21);

const DIR: &str = "old-cmake";

/// Shell code that adds `-DCMAKE_TOOLCHAIN_FILE`, unless the first argument selects a mode other
/// than configuring.
const ADD_OPTION: &str = r#"case ${1--E} in
-E | --build | --install | --open | --find-package | --version | --help*) ;;
*) set -- ${CMAKE_TOOLCHAIN_FILE:+"-DCMAKE_TOOLCHAIN_FILE=$CMAKE_TOOLCHAIN_FILE"} "$@" ;;
esac"#;

/// Writes a script named `cmake` if one is needed, and returns its directory.
pub(super) fn write_shim(toolchain: &Toolchain) -> Result<Option<PathBuf>> {
    let version = toolchain.cmake_version();
    if version.is_none_or(|version| version >= READS_VARIABLE) {
        return Ok(None);
    }

    let dir = toolchain.files_dir().join(DIR);
    let leave_path = leave_path_code(&dir);
    let script = format!("#!/bin/sh\n{leave_path}\n{ADD_OPTION}\nexec cmake \"$@\"\n");
    toolchain.write_file(&format!("{DIR}/cmake"), &script)?;
    Ok(Some(dir))
}
