//! Where the files lie that describe a toolchain to build systems. They are written anew as needed.

use super::paths::Store;
use std::path::PathBuf;

impl Store {
    /// Holds the files for one package's builds.
    pub fn toolchain_dir(&self, package: &str) -> PathBuf {
        self.root().join("toolchains").join(package)
    }

    /// Holds the files for the user's own builds, which may remember their paths.
    pub fn sdk_dir(&self) -> PathBuf {
        self.root().join("sdk")
    }

    /// Holds the Wine prefix that all builds for Windows share.
    pub fn wine_dir(&self) -> PathBuf {
        self.work_dir().join(".wine-files")
    }

    /// Holds the shims that keep ninja and bmake to the job budget.
    pub fn job_wrappers_dir(&self) -> PathBuf {
        self.root().join("job-wrappers")
    }

    /// The home directory of a package's isolated build, for the length of one run.
    pub fn isolated_home(&self, package: &str) -> PathBuf {
        self.hook_shells_dir().join("homes").join(package)
    }

    /// Where the shims for ninja and bmake find the jobserver, for the length of one run.
    pub fn jobserver_pipe(&self) -> PathBuf {
        self.hook_shells_dir().join("jobserver")
    }
}
