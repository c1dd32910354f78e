//! Where the files of isolated builds lie.

use super::paths::Store;
use std::path::PathBuf;

impl Store {
    /// Holds, for each run and package shell under way, its snapshots of installed packages. They
    /// are hard links, so they must be on the prefix's file system.
    pub fn layers_dir(&self) -> PathBuf {
        self.root().join("layers")
    }

    /// Holds, for each package, a list of the files that its plain builds wrote into the prefix.
    pub fn strays_dir(&self) -> PathBuf {
        self.root().join("strays")
    }

    /// Says that the user has been told that builds cannot be isolated here.
    pub fn isolation_notice(&self) -> PathBuf {
        self.root().join("not-isolated")
    }

    /// Holds a directory for each package whose last build was isolated.
    pub fn captures_dir(&self) -> PathBuf {
        self.work_dir().join("_isolated")
    }

    /// Holds, for each view that is open, its private /tmp. No package can have this name.
    pub fn view_scratch_dir(&self) -> PathBuf {
        self.captures_dir().join(".scratch")
    }

    pub fn capture_dir(&self, package: &str) -> PathBuf {
        self.captures_dir().join(package)
    }

    /// What the package has written into its view of the prefix, as overlayfs keeps it.
    pub fn captured_writes(&self, package: &str) -> PathBuf {
        self.capture_dir(package).join("written")
    }

    /// The captured files as a stage.
    pub fn captured_stage(&self, package: &str) -> PathBuf {
        self.capture_dir(package).join("stage")
    }

    /// Says which step began a package's captured files, and which of the files came from a stage.
    pub fn capture_note(&self, package: &str) -> PathBuf {
        self.capture_dir(package).join("note")
    }
}
