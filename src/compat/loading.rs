//! Quirks in how a tree is read, and how its names are resolved.

use super::Compat;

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

    /// A `VARS_FILE` that does not exist is passed over.
    pub fn tolerates_missing_vars_file(self) -> bool {
        self.is_midipix()
    }

    /// `INHERIT_FROM` takes the parent's own variables, but not those that the parent inherits.
    pub fn inherits_one_generation_only(self) -> bool {
        self.is_midipix()
    }

    /// `INHERIT_FROM` may name a package that does not exist.
    pub fn tolerates_unknown_parent(self) -> bool {
        self.is_midipix()
    }

    /// A package that depends on an unknown one fails by itself, and does not stop the whole build.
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
