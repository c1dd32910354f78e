//! `update-patches`: adds the user's edits to one of a package's patches.
//!
//! An edit is the difference between a file as it is and as the build left it. That difference is
//! merged into clean source with the old patch applied, so nothing that the build or another patch
//! changed comes along. The patch's text for all other files stays as it is.
//!
//! `snapshot` keeps what the build left of the `working_source`, and `clean_source` unpacks and
//! patches the source afresh. `targets` says which patch gets each edit. `rewrite` makes a patch's
//! new text: `merge` carries each edit over to a clean `patchable_file`, and `patch_text` words the
//! result. `patch_file` writes it, and `update` calls them in turn.
//!
//! `rejects` lays out a patch that has failed, for the package shell. `kconfig` writes changed
//! options to a fragment.

mod clean_source;
mod kconfig;
mod merge;
mod patch_file;
mod patch_text;
mod patchable_file;
mod rejects;
mod rewrite;
mod snapshot;
mod targets;
mod update;
mod working_source;

pub use kconfig::update_fragment;
pub use rejects::lay_out_failed_patch;
pub use snapshot::take_snapshot;
pub use targets::default_patch;
pub use update::update;
