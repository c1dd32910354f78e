//! The inputs that a package's recipe does not settle: its toolchain, the groups that its group
//! depends on, the commits of its git branches, and the descriptive fields of its record.
//!
//! They are stored beside the fingerprint and not in it, since their values depend on when and
//! where they are taken. `collector` finds today's, and `compare` says what their changes call for.
//!
//! `tool_search` finds a package's tools on the disk, `tool_owners` the packages that installed
//! them, and `toolchain` picks those that count. `build_order` keeps that free of cycles. `groups`
//! and `record_fields` each make one further kind of input.

mod build_order;
mod collector;
mod compare;
mod groups;
pub mod record_fields;
mod tool_owners;
mod tool_search;
mod toolchain;

pub use collector::Surroundings;
pub use compare::SurroundingChanges;
