//! What goes into a package's build.

mod digest_cache;
pub mod gather;
pub mod inputs;
mod job_counts;

pub use digest_cache::DigestCache;
pub use inputs::Change;
