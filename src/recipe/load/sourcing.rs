//! Feeds a tree's files to the shell as they are read, so that both work at once.

use super::files::{Role, ShellFile};
use super::loading_shell::Shell;
use super::{files, load_script};
use crate::error::usage;
use crate::recipe::request::LoadRequest;
use anyhow::Result;

const FILES_AT_ONCE: usize = 150;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoadMode {
    /// Package and library files are strung together, which saves the shell from reading each twice. But a mistake in one can
    /// swallow the next, and be put down to the wrong line or file.
    Concatenated,
    /// Each file is evaluated by itself.
    Exact,
}

pub struct Sourcing {
    pub files: Vec<ShellFile>,
    pub is_checkout: bool,
    /// What was sourced before the groups.
    pub defaults_script: String,
}

/// Returns while the shell is still at work. Its answer ends with every variable.
pub fn start(request: &LoadRequest, shell: &mut Shell, care: LoadMode) -> Result<Sourcing> {
    let (root, unreadable) = (&request.root, |error| usage(format!("{error:#}")));
    let mut files = files::read_defaults(root, request.caller_env.get("HOME").map(String::as_str))
        .map_err(unreadable)?;
    let names_variables =
        |file: &ShellFile| file.role == Role::Defaults && file.text.contains("DEFAULT_BUILD_VARS=");
    let is_checkout = files.iter().any(names_variables) && root.join("subr.rtl").is_dir();
    let defaults_script = load_script::defaults_script(request, &files, is_checkout, care);
    shell.tell(&defaults_script)?;
    for batch in files::recipes(root)
        .map_err(unreadable)?
        .chunks(FILES_AT_ONCE)
    {
        let mut told = String::new();
        for (path, role) in batch {
            let file = ShellFile::read(root, path, *role).map_err(unreadable)?;
            told += &load_script::sourcing(request, &file, care);
            files.push(file);
        }
        shell.tell(&told)?;
    }
    shell.tell("__cm_tell passed $__cm_passed\n__cm_pin\n__cm_dump\n")?;
    Ok(Sourcing {
        files,
        is_checkout,
        defaults_script,
    })
}
