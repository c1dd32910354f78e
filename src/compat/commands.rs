//! Quirks in the command lines and environment of configure, CMake and make.

use super::Compat;

impl Compat {
    /// A checkout's recipes say for themselves where pkg-config looks.
    pub fn sets_pkg_config_path(self) -> bool {
        !self.is_midipix()
    }
}
