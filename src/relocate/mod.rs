//! Moves paths inside files: for a cache entry's next user, for a `TARGET_PREFIX`, and for a
//! distribution.
//!
//! A [`PathMap`] finds and replaces directories in a text, and `text` says which files are texts. A
//! [`Description`] is a file for pkg-config or CMake, in which a path can be made relative.
//! `run_path` writes the run paths of ELF files, and reserves room for them when linking.
//! `rewriter` writes the results, and keeps hard links, owners, modes and times.

mod description;
mod path_map;
mod rewriter;
pub mod run_path;
mod text;

pub use description::Description;
pub use path_map::{Mention, MentionStart, PathMap};
pub use rewriter::{names_by_file, replace_content, replace_link, rewrite};
pub use text::{is_text, read_small_text, read_text};
