//! Raises the limit on open files.

use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// The wanted limit. Each running package holds several files and pipes. The hard limit would be
/// too high: builds inherit it, and some programs close every possible descriptor when they start.
const WANTED: u64 = 8192;

/// Raises the soft limit as far as is wanted and allowed.
pub fn raise_limit() {
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE)
        && soft < WANTED
    {
        // A failure is ignored: most builds work under the old limit, and the others report the
        // error.
        let _ = setrlimit(Resource::RLIMIT_NOFILE, WANTED.min(hard), hard);
    }
}
