//! The prefix as a set of packages: merging into it, who owns which file, removing and verifying.

mod addition;
mod contents;
mod journal;
mod layout;
pub mod libraries;
mod merge;
mod owners;
mod pkglist;
pub mod plist;
pub mod record;
mod remove;
pub mod stage;
mod store;
mod strays;
pub mod triggers;
mod verify;

pub use contents::Item;
pub use merge::Delivery;
pub use store::{Prefix, records_in};
pub use verify::Problem;
