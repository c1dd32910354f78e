//! The ground floor: files, processes, text and digests. It knows nothing of packages.

pub mod digest;
pub mod error;
pub mod fsx;
pub mod isolate;
pub mod jobserver;
pub mod lock;
pub mod log_file;
mod lost_tokens;
pub mod parallel;
pub mod pattern;
pub mod process;
pub mod scratch;
pub mod sh;
pub mod stored;
pub mod supervisor;
pub mod text;
pub mod time;
mod walk;
