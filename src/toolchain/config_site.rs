//! `config.site`, the file of defaults that a configure script reads before its checks.
//!
//! Without `CONFIG_SITE`, the script looks below `--prefix` or `/usr/local`. If the prefix is a
//! path on the target, the script would read this machine's answers.

use super::description::Toolchain;
use crate::recipe::Var;
use crate::shell;
use anyhow::Result;

pub(super) const VARIABLE: &str = "CONFIG_SITE";

/// Where autoconf looks below a prefix.
const PLACES: [&str; 2] = ["share/config.site", "etc/config.site"];

/// Writes a file that reads only the prefix's files, and returns its path. `None` for a build that
/// is configured for this machine's own paths.
pub(super) fn write(toolchain: &Toolchain) -> Result<Option<String>> {
    if !toolchain.is_cross() && !toolchain.vars.has(Var::TARGET_PREFIX) {
        return Ok(None);
    }

    let mut text = String::from("# Written by crossmill.\n");
    for place in PLACES {
        let path = format!("{}/{place}", toolchain.prefix());
        let path = shell::quote(&path);
        text += &format!("if test -r {path}; then . {path}; fi\n");
    }

    let file = toolchain.write_file("config.site", &text)?;
    Ok(Some(file.display().to_string()))
}
