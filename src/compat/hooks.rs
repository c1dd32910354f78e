//! Quirks in how hooks are called.

use super::Compat;
use super::Revision;

impl Compat {
    /// midipix_build leaves an empty `PKG_` variable unset, and hooks test for that.
    pub fn leaves_empty_variables_unset(self) -> bool {
        self.is_midipix()
    }

    /// midipix_build calls hooks inside a shell condition, where `set -e` has no effect.
    pub fn ignores_errexit_in_hooks(self) -> bool {
        self.is_midipix()
    }

    /// A hook may leave something for other packages at the top of the work directory.
    pub fn lets_hooks_write_to_work_dir(self) -> bool {
        self.is_midipix()
    }

    /// In 2021, an `_all` hook gets the steps to restart, but not the group and the package.
    pub fn passes_only_steps_to_all_hook(self) -> bool {
        self.checkout == Some(Revision::Of2021)
    }
}
