//! The prefix as a set of packages: merging into it, who owns which file, removing and verifying.
//!
//! Each installed package has a [`record`] that lists its files. [`Prefix`], in `records`, reads
//! the records, and most other files here add the methods for one job to it. A "record path" is a
//! path as records hold it: see [`Prefix::relative`].
//!
//! A build leaves its files in a [`stage`]. `merge` installs them, `adopt` records files that are
//! already there, and `remove` takes them out. Merging and removing both use `write` and
//! `withdraw`, and keep `pkglist` and [`triggers`] up to date. Both work under a `journal`, from
//! which `recover` completes them after a crash. Their shared memory is the `merge_state`.
//!
//! A merge backs up the files that it replaces in a `holding_dir`, for `undo`. Where packages share
//! a path, `layering`, `directory_modes` and `info_index` decide what belongs there. `users_files`
//! saves the files that no package installed. `python` knows the bytecode that running a module
//! leaves behind.
//!
//! `hiding` hides a package's old files from its next build, with a `pruned_view`. `file_roles` and
//! `library_users` pick those files.
//!
//! A [`prefix_copy`] serves a build that must leave no trace. `snapshot` copies parts of the prefix
//! for isolated builds.
//!
//! `owners`, `libraries`, `contents`, `on_target`, `removal_plan`, `strays` and `verify` only
//! answer questions.

mod adopt;
mod contents;
mod directory_modes;
mod file_roles;
mod hiding;
mod holding_dir;
mod info_index;
mod journal;
mod layering;
mod libraries;
mod library_users;
mod merge;
mod merge_state;
mod on_target;
mod owner_index;
mod owners;
mod pkglist;
pub mod prefix_copy;
mod pruned_view;
mod python;
pub mod record;
mod records;
mod recover;
mod removal_plan;
mod remove;
mod snapshot;
pub mod stage;
mod staged_package;
mod stray_watch;
mod strays;
pub mod tar_members;
pub mod triggers;
mod undo;
mod users_files;
mod verify;
mod withdraw;
mod write;

pub use hiding::HidingRequest;
pub use libraries::InstalledLibrary;
pub use on_target::FileOnTarget;
pub use pruned_view::PrunedView;
pub use records::Prefix;
pub use removal_plan::PlannedRemoval;
pub use staged_package::StagedPackage;
pub use stray_watch::StrayWatch;
pub use strays::change_time;
