//! `update-patches`: adds the user's edits to a package's local patch.
//!
//! The edits are the difference between the source as it is and as the build left it. That
//! difference is merged into clean source with the old patch applied, so nothing that the build or
//! another patch changed comes along.
//!
//! `snapshot` keeps what the build left of the `working_source`. `clean_copies` unpacks and patches
//! the source afresh. With both, `edited_files` finds what the user touched, and `merge` carries
//! each edit over to a clean `patchable_file`. `patch_text` words the result, and `patch_file`
//! writes it. `update` calls them in turn.

mod clean_copies;
mod edited_files;
mod merge;
mod patch_file;
mod patch_text;
mod patchable_file;
mod snapshot;
mod update;
mod working_source;

pub use snapshot::take_snapshot;
pub use update::update;
