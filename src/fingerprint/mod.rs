//! What goes into a package's build, and how that differs from the last time.
//!
//! [`gather`] collects a recipe's [`Inputs`]. Each has an [`InputLabel`], a value, and the step to
//! restart from when that value changes. Its kind gives it an [`InputLevel`]. The digest of the
//! list is the package's fingerprint, and comparing two lists gives the [`Change`]s that explain a
//! rebuild. Files count by their content, through the [`DigestCache`].
//!
//! The labels and values are a stored format, kept as [`StoredInputs`]. Adding an input, or writing
//! a value differently, needs a new [`Edition`]. Otherwise it rebuilds every user's prefix.

mod both_editions;
mod change;
mod digest_cache;
mod edition;
pub mod gather;
mod input;
mod inputs;
mod label;
mod stored;
pub mod tools;
pub mod working_files;

pub use both_editions::BothEditions;
pub use change::Change;
pub use digest_cache::DigestCache;
pub use edition::Edition;
pub use inputs::Inputs;
pub use label::{InputKind, InputLabel, InputLevel};
pub use stored::{InputsSummary, Respelling, StoredInputs};
