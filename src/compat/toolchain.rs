//! What is known of midipix_build's toolchain without looking at its files.

use super::Compat;

/// How the names start of the cross tools, of gcc's own libraries, and of the C library.
const STAGE_NAME_STARTS: [&str; 4] = ["binutils_", "gcc_", "musl_full", "musl_no_complex"];

/// How the names end of the packages that serve other targets than midipix.
const OTHER_TARGET_NAME_ENDS: [&str; 2] = ["_build", "_mingw32"];

impl Compat {
    /// A checkout has scripts that build into the same prefix, and keep no records.
    pub fn has_driver_of_its_own(self) -> bool {
        self.is_midipix()
    }

    /// The toolchain is built in stages, and some of those leave no list of their files. So its
    /// packages are known by their names.
    pub fn is_toolchain_stage(self, name: &str) -> bool {
        let mut starts = STAGE_NAME_STARTS.iter();
        let serves_other_target = OTHER_TARGET_NAME_ENDS.iter().any(|end| name.ends_with(end));
        self.is_midipix() && !serves_other_target && starts.any(|start| name.starts_with(start))
    }
}
