//! Quirks in the command lines and environment of configure, CMake and make.

use super::Compat;

/// Quirks of every step.
impl Compat {
    /// Whether crossmill sets pkg-config's search path. A checkout's recipes set it themselves.
    pub fn sets_pkg_config_path(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build sets no `CONFIG_SITE`, and puts none of the target's scripts on `PATH`.
    pub fn leads_builds_to_the_targets_scripts(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build passes the linker's flags on as they are.
    pub fn drops_run_path_of_static_pie(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build leaves the locale at `C`, `PATH` as it is, and git, aclocal, CMake and Python
    /// to find what they can.
    pub fn limits_what_tools_inherit(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build leaves `X_EXTRA` out of a command line if either `X_LIST` or `X_EXTRA_LIST` is
    /// set.
    pub fn argument_lists_hide_extra(self) -> bool {
        self.is_midipix()
    }
}

/// Quirks of the step `configure_autotools`.
impl Compat {
    /// midipix_build generates a missing configure script only if there is a `configure.ac`.
    pub fn bootstraps_from_configure_in(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build generates a configure script only at the top of the source, wherever
    /// `CONFIGURE` leads.
    pub fn generates_script_in_subfolder(self) -> bool {
        !self.is_midipix()
    }

    /// `autoconf` takes the place of `autoreconf`, and runs even after a bootstrap script has
    /// generated the configure script.
    pub fn ends_bootstrap_with_autoconf(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build means to copy the tree's `config.guess` by default, but never does, and its
    /// recipes are tested that way.
    pub fn copies_config_guess_by_default(self) -> bool {
        !self.is_midipix()
    }
}

/// Quirks of the step `configure`.
impl Compat {
    /// midipix_build treats a configure script that is not executable as missing.
    pub fn makes_configure_script_executable(self) -> bool {
        !self.is_midipix()
    }

    /// A `CONFIGURE_TYPE` that is unknown, or does not fit the source, configures nothing and is
    /// not an error.
    pub fn ignores_unusable_configure_type(self) -> bool {
        self.is_midipix()
    }

    /// A sofort source is never configured as autotools, even if `CONFIGURE_TYPE` says so.
    pub fn never_takes_sofort_for_autotools(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build gives a configure script the recipe's arguments and no others, such as
    /// `--prefix` or `--host`.
    pub fn adds_standard_configure_arguments(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build does not know Meson, Cargo and their like, and leaves them to the recipe's
    /// hooks.
    pub fn detects_further_build_systems(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build defines its own list of CMake variables, the empty ones included, and always
    /// points CMake at the top of the source.
    pub fn uses_midipix_cmake_arguments(self) -> bool {
        self.is_midipix()
    }
}

/// Quirks of the steps that run make.
impl Compat {
    /// make runs in the current directory, even if the makefile is elsewhere or there is no source.
    pub fn always_runs_make_in_current_dir(self) -> bool {
        self.is_midipix()
    }

    /// `AR=…` is on make's command line, even if the makefile keeps flags in that variable.
    pub fn always_gives_make_the_archiver(self) -> bool {
        self.is_midipix()
    }

    /// In midipix_build, `MAKEFLAGS_PARALLELISE` comes later on the command line than a recipe's
    /// own `-j1`, and so outranks it.
    pub fn lets_recipe_insist_on_one_job(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build leaves `strip` to be this machine's while a package installs.
    pub fn installs_with_targets_strip(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build does not export the configure flags to a package without a configure step.
    pub fn exports_flags_to_plain_makefile(self) -> bool {
        !self.is_midipix()
    }
}
