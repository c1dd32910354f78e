//! One of the shell files that a tree consists of.

use crate::text;
use anyhow::{Result, ensure};
use std::path::Path;

/// What a file is for. Files are sourced in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The tree's own helper functions and messages.
    Library,
    /// The user's settings, from outside the tree.
    User,
    /// The tree's `DEFAULT_` variables and directories.
    Defaults,
    Group,
    Package,
    /// Hooks and variables that only some packages see.
    Vars,
}

#[derive(Clone, Debug)]
pub struct ShellFile {
    /// Its name as recipes see it, such as `./groups/000.demo.group`.
    pub name: String,
    pub role: Role,
    pub text: String,
}

impl ShellFile {
    pub fn read(root: &Path, path: &Path, role: Role) -> Result<Self> {
        let name = match path.strip_prefix(root) {
            Ok(relative) => format!("./{}", relative.display()),
            Err(_) => path.display().to_string(),
        };

        let text = text::read(path)?;
        let is_binary = text.contains('\0');
        ensure!(!is_binary, "{} is not a text file", path.display());
        Ok(Self { name, role, text })
    }

    /// The name for messages.
    pub fn shown(&self) -> &str {
        shown_name(&self.name)
    }
}

/// The name for messages of the file that recipes know as `name`.
pub(super) fn shown_name(name: &str) -> &str {
    name.trim_start_matches("./")
}
