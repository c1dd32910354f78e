//! The prefix as a set of packages: merging into it, who owns which file, removing and verifying.

mod addition;
mod contents;
mod journal;
mod layout;
mod merge;
mod owners;
mod pkglist;
pub mod record;
mod records;
mod remove;
pub mod stage;
mod stored;
mod strays;
pub mod tar_members;
pub mod triggers;
mod verify;

pub use contents::Item;
pub use merge::StagedPackage;
pub use records::Prefix;
pub use stored::Stored;
pub use verify::Problem;
