//! Finds what is wrong with the files that a package installs.
//!
//! The checks in [`STAGE_CHECKS`] look at a package's staging directories just before they are
//! merged. Each is one file with a function of the type [`StageCheck`], which returns what it found
//! and prints nothing. `accepted` reads which findings a recipe accepts, and `library_origin` works
//! out where an imported library comes from.
//!
//! [`installed_imports`] and [`broken_imports`] look at installed packages, for
//! `lib-depends-check` and `remove`.

mod accepted;
pub mod broken_imports;
mod build_path;
mod builder_path;
mod case_clash;
mod dangling_link;
pub mod installed_imports;
mod interpreter;
mod library_origin;
mod nothing_installed;
pub mod packing_list;
mod stage_check;
mod staging_path;
mod system_library;
mod thin_archive;
mod undeclared_library;
mod usr_local;
mod wrong_machine;

pub use accepted::{AcceptedFindings, CheckName};
pub use case_clash::case_clashes;
pub use stage_check::{StageCheck, StagedFiles};

/// The checks that every staged package gets, in the order in which they run.
pub const STAGE_CHECKS: &[StageCheck] = &[
    wrong_machine::check,
    undeclared_library::check,
    system_library::check,
    build_path::check,
    builder_path::check,
    staging_path::check,
    nothing_installed::check,
    usr_local::check,
    dangling_link::check,
    thin_archive::check,
    interpreter::check,
    case_clash::check,
    packing_list::check,
];
