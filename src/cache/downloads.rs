//! Keeps what was fetched for a package until its job ends, so that looking ahead costs no second
//! download.

use super::backend::CacheBackend;
use crate::recipe::PackageId;
use crate::source::http::Transport;
use crate::stop::Stopped;
use crate::sync::lock;
use anyhow::{Result, anyhow};
use std::collections::HashMap;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// The fetched files by entry name. An error is kept as text, for the job to report.
type FetchedFiles = HashMap<String, Result<Arc<File>, String>>;

pub struct EntryDownloads {
    pub backend: CacheBackend,
    by_package: Mutex<HashMap<PackageId, Arc<Mutex<FetchedFiles>>>>,
}

impl EntryDownloads {
    pub fn new(backend: CacheBackend) -> Self {
        Self {
            backend,
            by_package: Mutex::default(),
        }
    }

    /// Fetches an entry. `None` for a miss, which is not remembered, since another machine may add
    /// the entry.
    pub fn get(
        &self,
        package: PackageId,
        name: &str,
        transport: &Transport,
        scratch_dir: &Path,
    ) -> Result<Option<Arc<File>>> {
        // A local cache's files are opened each time, since keeping them open would use up
        // descriptors.
        if !self.backend.is_remote() {
            let file = self.backend.get(name, transport, scratch_dir)?;
            return Ok(file.map(Arc::new));
        }

        // The lock is held throughout, so that a job waits for a download that is under way.
        let files = lock(&self.by_package).entry(package).or_default().clone();
        let mut files = lock(&files);
        if !files.contains_key(name) {
            let outcome = match self.backend.get(name, transport, scratch_dir) {
                Ok(None) => return Ok(None),
                Ok(Some(file)) => Ok(Arc::new(file)),
                Err(error) if error.is::<Stopped>() => return Err(error),
                Err(error) => Err(format!("{error:#}")),
            };
            files.insert(name.into(), outcome);
        }

        match &files[name] {
            Ok(file) => Ok(Some(file.clone())),
            Err(cause) => Err(anyhow!("{cause}")),
        }
    }

    pub fn release(&self, package: PackageId) {
        lock(&self.by_package).remove(&package);
    }
}
