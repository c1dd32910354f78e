//! Shims for the config scripts, such as `sdl2-config`, that a build asks for a dependency's flags.
//!
//! In a cross build, these scripts lie among the target's programs, which are not on `PATH`. With a
//! `TARGET_PREFIX`, they print the target's paths. So a build gets a directory of shims, which call
//! the scripts and correct the paths.

use super::description::Toolchain;
use crate::recipe::Var;
use crate::{fs, shell};
use anyhow::Result;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const DIR: &str = "config-scripts";

/// Shell code that prints `$answer`, with `$prefix` in place of `$target` in each path.
///
/// A path that does not exist in the prefix stays, since it may be this machine's own. In a cross
/// build, where `$is_cross` is not empty, search directories are always replaced.
const PATH_MAPPING: &str = r#"set -f
printf '%s\n' "$answer" | while IFS= read -r line; do
	words=
	for word in $line; do
		option=${word%%/*} path=/${word#*/}
		case $option:$path/ in
		*:"$prefix"/*) ;;
		:"$target"/* | -[IL]:"$target"/* | -isystem:"$target"/*)
			here=$prefix${path#"$target"}
			if [ -e "$here" ] || [ -n "${is_cross:+$option}" ]; then word=$option$here; fi
			;;
		esac
		words="$words $word"
	done
	printf '%s\n' "${words# }"
done
"#;

/// The written shims: their directory and their names.
pub struct ConfigScripts {
    pub dir: PathBuf,
    pub names: Vec<String>,
}

impl ConfigScripts {
    /// Writes the shims. `None` if the build needs none: it is native and has no `TARGET_PREFIX`.
    pub fn write(toolchain: &Toolchain) -> Result<Option<Self>> {
        if !toolchain.is_cross() && !toolchain.vars.has(Var::TARGET_PREFIX) {
            return Ok(None);
        }

        let mut scripts = BTreeMap::new();
        for prefix in toolchain.search_prefixes() {
            for (name, path) in installed_scripts(toolchain, prefix)? {
                let text = forwarding_script(toolchain, prefix, &path);
                scripts.entry(name).or_insert(text);
            }
        }

        let dir = toolchain.files_dir().join(DIR);
        for (name, text) in &scripts {
            toolchain.write_file(&format!("{DIR}/{name}"), text)?;
        }
        for name in fs::names(&dir)? {
            if !scripts.contains_key(&name) {
                fs::remove(&dir.join(name))?;
            }
        }

        let names = scripts.into_keys().collect();
        Ok(Some(Self { dir, names }))
    }

    /// Writes the shims again inside an isolated build's view, to drop the shims of scripts that
    /// the view hides.
    pub fn keep_visible(toolchain: &Toolchain) -> Result<()> {
        if toolchain.files_dir().join(DIR).exists() {
            Self::write(toolchain)?;
        }
        Ok(())
    }
}

/// The scripts of one prefix that the build can see, with their names.
fn installed_scripts(toolchain: &Toolchain, prefix: &str) -> Result<Vec<(String, PathBuf)>> {
    let bin_dir = Path::new(prefix).join("bin");

    let mut scripts = Vec::new();
    for name in fs::names(&bin_dir)? {
        if !name.ends_with("-config") || name == "pkg-config" {
            continue;
        }

        let path = bin_dir.join(&name);
        if is_script(&path) && toolchain.find_program(&path.to_string_lossy()).is_some() {
            scripts.push((name, path));
        }
    }
    Ok(scripts)
}

fn is_script(path: &Path) -> bool {
    let mut start = [0; 2];
    let was_read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    was_read.is_ok() && start == *b"#!"
}

fn forwarding_script(toolchain: &Toolchain, prefix: &str, script: &Path) -> String {
    let script = shell::quote_path(script);
    if !toolchain.vars.has(Var::TARGET_PREFIX) {
        return format!("#!/bin/sh\nexec {script} \"$@\"\n");
    }

    format!(
        "#!/bin/sh\n\
         prefix={} target={} is_cross={}\n\
         answer=$({script} \"$@\") || exit\n\
         {PATH_MAPPING}",
        shell::quote(prefix),
        shell::quote(toolchain.install_prefix().trim_end_matches('/')),
        if toolchain.is_cross() { "yes" } else { "" }
    )
}
