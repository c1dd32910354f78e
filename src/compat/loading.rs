//! Quirks in how a tree is read, and how its names are resolved.

use super::Compat;
use std::path::{Path, PathBuf};

/// The parts of midipix_build's library that crossmill replaces with its own code.
const REPLACED_LIBRARY_PARTS: [&str; 4] = ["rtl_fetch", "rtl_install", "rtl_log", "rtl_state"];

/// Where midipix_build keeps the files that it sources before the groups. These places count in
/// every tree, since they are read before it is known whether the tree is a checkout.
impl Compat {
    /// The directory of the shell functions that recipes and hooks may call.
    pub fn library_folder(root: &Path) -> PathBuf {
        root.join("subr.rtl")
    }

    /// Whether crossmill has its own functions in place of this file of the library.
    pub fn is_replaced_library_file(name: &str) -> bool {
        REPLACED_LIBRARY_PARTS
            .iter()
            .any(|part| name.starts_with(part))
    }

    /// The files that may hold the texts of the library's messages.
    pub fn message_files(root: &Path) -> [PathBuf; 4] {
        let names = ["build.msgs", "rtl.msgs", "build.msgs.C", "rtl.msgs.C"];
        names.map(|name| root.join("etc").join(name))
    }

    /// The files that may hold a user's own settings: in the home directory, and beside the tree.
    pub fn user_files(root: &Path, home: Option<&Path>) -> Vec<PathBuf> {
        let mut files = Vec::new();
        if let Some(home) = home {
            files.push(home.join("midipix_build.vars"));
            files.push(home.join(".midipix_build.vars"));
        }
        if let Some(parent) = root.parent() {
            files.push(parent.join("midipix_build.vars"));
        }
        files
    }

    /// The file of defaults that is sourced before the directories of defaults.
    pub fn main_defaults_file(root: &Path) -> PathBuf {
        root.join("midipix.env")
    }
}

impl Compat {
    /// A checkout has all its own defaults for tools and flags.
    pub fn gets_built_in_defaults(self) -> bool {
        !self.is_midipix()
    }

    /// A checkout's `DEFAULT_BUILD_VARS` replaces our list of package variables.
    pub fn layers_only_declared_variables(self) -> bool {
        self.is_midipix()
    }

    /// Real recipes call commands that do not exist while they are loaded, so that is only a
    /// warning.
    pub fn tolerates_unknown_commands(self) -> bool {
        self.is_midipix()
    }

    /// A `VARS_FILE` that does not exist is skipped.
    pub fn tolerates_missing_vars_file(self) -> bool {
        self.is_midipix()
    }

    /// `INHERIT_FROM` takes the parent's own variables, but not the variables that the parent
    /// inherits. Real recipes count on that.
    pub fn inherits_one_generation_only(self) -> bool {
        self.is_midipix()
    }

    /// `INHERIT_FROM` may name a package that does not exist.
    pub fn tolerates_unknown_parent(self) -> bool {
        self.is_midipix()
    }

    /// A package that names an unknown dependency or group fails by itself, and does not stop the
    /// whole build.
    pub fn tolerates_unknown_dependency(self) -> bool {
        self.is_midipix()
    }

    /// `GROUP_DEPENDS` may name a group that does not exist.
    pub fn tolerates_unknown_group(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build's scripts read many `DEFAULT_` variables that mean nothing to crossmill.
    pub fn has_defaults_for_its_own_scripts(self) -> bool {
        self.is_midipix()
    }
}
