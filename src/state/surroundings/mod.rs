//! The surroundings: the inputs that a package's recipe does not determine. They are its toolchain,
//! the groups that its group depends on, the commits of its git branches, and the descriptive
//! fields of its record.
//!
//! They are stored beside the fingerprint and not in it, since their values depend on when and
//! where they are read. `collector` finds today's values, and `compare` decides what their changes
//! require.
//!
//! `tool_search` finds a package's tools on the disk, and `tool_owners` the packages that installed
//! them. `toolchain` turns them into inputs, and `build_order` keeps these inputs free of cycles.
//! `groups` and `record_fields` each make one further kind of input.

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
