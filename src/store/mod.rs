//! Owns what crossmill keeps on disk between runs: every path, and every format with its version.
//!
//! [`Store`] gives the paths. [`formats`] lists the kinds of file, and `envelope` reads and writes
//! any of them. What a file's lines mean is up to the module that uses it.
//! docs/stored-formats.md describes them all, and users' files must keep opening.

mod envelope;
pub mod formats;
mod isolation_paths;
mod paths;
mod stored;
mod toolchain_paths;

pub use envelope::{Damaged, StoredFormat, StoredLines, decode_path, encode_path, path};
pub use paths::Store;
pub use stored::Stored;
