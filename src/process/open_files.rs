//! Raises the limit on open files.

use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// Each running package holds several files and pipes. Builds inherit the limit, and some programs
/// close every possible descriptor when they start, so it does not go up to the hard limit.
const WANTED: u64 = 8192;

/// Raises the soft limit as far as is wanted and allowed.
pub fn raise_limit() {
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE)
        && soft < WANTED
    {
        // Most builds work under the old limit, and the others name the error.
        let _ = setrlimit(Resource::RLIMIT_NOFILE, WANTED.min(hard), hard);
    }
}
