//! Quirks in how a source is prepared, and how staged files are shaped and recorded.

use super::Compat;
use crate::fs;
use std::path::{Path, PathBuf};

/// Quirks in preparing the source.
impl Compat {
    /// The script with which one of midipix's own repositories prepares and patches itself. It
    /// runs once the source is in place, and no patch of the tree is applied.
    pub fn source_preparation_script(self, source_dir: &Path) -> Option<PathBuf> {
        let script = source_dir.join("srcprep.sh");
        if self.is_midipix() && fs::is_executable(&script) {
            Some(script)
        } else {
            None
        }
    }

    /// A file in `PATCHES_EXTRA` that does not exist is only a warning.
    pub fn tolerates_missing_patch(self) -> bool {
        self.is_midipix()
    }
}

/// Quirks of install specs.
impl Compat {
    /// Every list but `INSTALL_FILES_V2` is read in the old form, whatever it looks like.
    pub fn reads_install_files_in_old_form(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build skips a spec that names no operation, and real recipes have some.
    pub fn skips_specs_without_operation(self) -> bool {
        self.is_midipix()
    }

    /// For a package of the native prefix, `INSTALL_FILES_DESTDIR` is applied a second time, in a
    /// subdirectory named after the target.
    pub fn repeats_subdirs_below_target(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build normalises the modes of staged files last, which undoes every `m` spec.
    pub fn keeps_modes_from_specs(self) -> bool {
        !self.is_midipix()
    }
}

/// Quirks of the stage.
impl Compat {
    /// A checkout's recipes configure an empty prefix, so their files stay where they were staged.
    pub fn folds_staged_prefix(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build strips every executable file of the target's processor, whatever system it is
    /// for.
    pub fn strips_by_mode(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build removes every file whose name ends in `.la`, whatever it holds.
    pub fn removes_every_la_file(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build installs `perllocal.pod` as any other file.
    pub fn drops_perls_install_log(self) -> bool {
        !self.is_midipix()
    }

    /// Whether owners are noted in a file in the stage. A checkout's recipes pack stages whole, so
    /// that file would be shipped. There, the specs `o` and `g` only run `chown` and `chgrp`.
    pub fn notes_owners_in_stage(self) -> bool {
        !self.is_midipix()
    }

    /// midipix_build installs programs with the run paths that they were linked with.
    pub fn makes_run_paths_relative(self) -> bool {
        !self.is_midipix()
    }

    /// `libdir` and `includedir` in a `.pc` file get a variable in front, even if they already lie
    /// in the prefix or the file does not define that variable. Nothing else is changed.
    pub fn only_prepends_to_pc_directories(self) -> bool {
        self.is_midipix()
    }

    /// midipix's shared objects are PE files, which programs link to through import libraries.
    /// That depends on the target alone, and so holds in every tree.
    pub fn target_needs_import_libraries(target: &str) -> bool {
        target.ends_with("-midipix")
    }

    /// A package's line in `pkglist.*` is its base directory's name up to the first dash, so the
    /// stages of one compiler share a line.
    pub fn lists_package_by_base_dir(self) -> bool {
        self.is_midipix()
    }
}
