//! The target's scripts such as `sdl2-config`. They lie among its programs, but they run here, and
//! this machine's script of the same name would give this machine's flags.

use super::description::Toolchain;
use crate::recipe::Var;
use crate::{fs, shell};
use anyhow::Result;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const DIR: &str = "config-scripts";

/// Writes a directory through which only those scripts are found, and returns its path.
pub(super) fn write_dir(toolchain: &Toolchain) -> Result<PathBuf> {
    let dir = toolchain.files_dir().join(DIR);
    let bin_dir = Path::new(toolchain.prefix()).join("bin");

    let mut names = fs::names(&bin_dir)?;
    names.retain(|name| name.ends_with("-config") && is_script(&bin_dir.join(name)));
    names.retain(|name| is_visible(toolchain, &bin_dir.join(name)));
    for name in &names {
        let script = forwarding_script(toolchain, &bin_dir.join(name));
        toolchain.write_file(&format!("{DIR}/{name}"), &script)?;
    }

    for name in fs::names(&dir)? {
        if !names.contains(&name) {
            fs::remove(&dir.join(name))?;
        }
    }
    Ok(dir)
}

/// An isolated build has only those of its dependencies.
fn is_visible(toolchain: &Toolchain, script: &Path) -> bool {
    toolchain.find_program(&script.to_string_lossy()).is_some()
}

fn is_script(path: &Path) -> bool {
    let mut start = [0; 2];
    let was_read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    was_read.is_ok() && start == *b"#!"
}

/// With a `TARGET_PREFIX`, the flags that the script prints must be led back to the prefix here.
fn forwarding_script(toolchain: &Toolchain, script: &Path) -> String {
    let script = shell::quote_path(script);
    if !toolchain.vars.has(Var::TARGET_PREFIX) {
        return format!("#!/bin/sh\nexec {script} \"$@\"\n");
    }

    let edit = format!(
        r"s|\(-[IL]\){}/|\1{}/|g",
        toolchain.install_prefix(),
        toolchain.prefix()
    );
    format!(
        "#!/bin/sh\nanswer=$({script} \"$@\") || exit\nprintf '%s\\n' \"$answer\" | sed {}\n",
        shell::quote(&edit)
    )
}
