//! What is known of midipix_build's toolchain without looking at its files.

use super::Compat;

/// The name prefixes of the packages of the cross tools, gcc's own libraries and the C library.
const STAGE_NAME_STARTS: [&str; 4] = ["binutils_", "gcc_", "musl_full", "musl_no_complex"];

/// The name suffixes of the packages for targets other than midipix.
const OTHER_TARGET_NAME_ENDS: [&str; 2] = ["_build", "_mingw32"];

impl Compat {
    /// A checkout has its own scripts, which build into the same prefix and keep no records.
    pub fn has_driver_of_its_own(self) -> bool {
        self.is_midipix()
    }

    /// Whether the package is part of midipix's toolchain. It is known by its name, since some of
    /// these packages leave no list of their files.
    pub fn is_toolchain_stage(self, name: &str) -> bool {
        let mut starts = STAGE_NAME_STARTS.iter();
        let serves_other_target = OTHER_TARGET_NAME_ENDS.iter().any(|end| name.ends_with(end));
        self.is_midipix() && !serves_other_target && starts.any(|start| name.starts_with(start))
    }
}
