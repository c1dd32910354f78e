//! File operations that the standard library leaves to its callers. Their errors name the path.
//!
//! `paths` works out paths, and `metadata`, `directory`, `walk` and `searchable` look at what is there.
//! `read_write`, `copy`, `rename`, `remove` and `special` change it. All are used as `fs::name`.
//! `lazy_content` holds changes to a large file until they are written.
//! [`lock`] has locks between processes, and [`scratch`] short-lived files for children.
//! [`future_times`] mends files that are dated ahead of the clock, and [`watch`] sees which are used,
//! through [`inotify`].

mod copy;
mod directory;
pub mod future_times;
pub mod inotify;
mod lazy_content;
pub mod lock;
mod metadata;
mod paths;
mod read_write;
mod remove;
mod rename;
pub mod scratch;
mod searchable;
mod special;
mod walk;
pub mod watch;

pub use self::copy::{Links, copy, copy_new_file};
pub use self::directory::{has_entries, list, mkdirs, mkdirs_for, names, sorted_names};
pub use self::lazy_content::LazyContent;
pub use self::metadata::{chmod, is_executable, is_real_dir, lstat, with_write_access};
pub use self::paths::{
    directory_of, ensure_below, file_name, link_destination, normalize, resolve, resolve_parent,
    way_between, with_suffix,
};
pub use self::read_write::{
    read, replace_with, write, write_atomic, write_script, write_unflushed,
};
pub use self::remove::{empty_dir, remove};
pub use self::rename::{merge_move, remove_whole, rename};
pub use self::searchable::{MAX_SMALL_BYTES, Searchable, has_match};
pub use self::special::{mkfifo, symlink};
pub use self::walk::{Descent, find, walk_file_types, walk_metadata};
