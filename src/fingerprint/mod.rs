//! What goes into a package's build, and how that differs from the last time.
//!
//! [`gather`] collects a recipe's [`Inputs`]. Each has an [`InputLabel`], a value, and the step to
//! go back to when that value changes. Their digest is the package's fingerprint, and comparing two
//! lists gives the [`Change`]s that explain a rebuild. Files count by their content, through the
//! [`DigestCache`].
//!
//! A release that adds an input, or respells a label or a value, rebuilds every user's prefix.
//! Treat them as a stored format.

mod change;
mod digest_cache;
pub mod gather;
mod input;
mod inputs;
mod label;

pub use change::Change;
pub use digest_cache::DigestCache;
pub use inputs::Inputs;
pub use label::{InputKind, InputLabel};
