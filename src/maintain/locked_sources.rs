//! Finds the crates and modules that a mirror must serve besides a package's own sources.

use crate::process::log_file::LogFile;
use crate::recipe::source::Source;
use crate::recipe::{Package, Tree, Var};
use crate::source::http::NO_PROGRESS;
use crate::source::{FetchRequest, Fetcher, place};
use crate::steps::build_system::{self, LockedProject};
use anyhow::Result;
use std::path::PathBuf;

/// Gets the package's locked dependencies into the download cache, and returns them.
///
/// The lock file is in the source, so the source is unpacked. It is not patched.
pub fn fetch(tree: &Tree, fetcher: &Fetcher, package: &Package) -> Result<Vec<Source>> {
    if !build_system::may_have_locked_sources(package) {
        return Ok(Vec::new());
    }

    let log = LogFile::discard()?;
    let vars = &package.vars;
    let request = FetchRequest {
        package,
        vars,
        log: &log,
        progress: NO_PROGRESS,
    };

    let scratch = tempfile::tempdir()?;
    let unpack = || -> Result<PathBuf> {
        for source in tree.sources(package, vars)? {
            fetcher.fetch(request, &source)?;
            place::place(fetcher, package, vars, &source, scratch.path())?;
        }
        Ok(scratch.path().join(vars.get(Var::SUBDIR)))
    };
    let dir = match unpack() {
        Ok(dir) => dir,
        // A source that cannot be fetched or unpacked is no error here. The mirror reports a
        // missing source, and serves files that are not archives.
        Err(_) if !vars.has(Var::CONFIGURE_TYPE) => return Ok(Vec::new()),
        Err(error) => return Err(error),
    };

    let Some(language) = build_system::language_of_source(vars, &dir) else {
        return Ok(Vec::new());
    };
    let project = LockedProject {
        tree,
        fetcher,
        package,
        vars,
        dir: &dir,
        log: &log,
    };
    project.fetch(language, |source| fetcher.fetch(request, source).map(drop))
}
