//! Keeps a package hidden from its package shell, as it is from its build.
//!
//! A shell does not hold the prefix's lock, since builds are started from it. Whoever takes that
//! lock reveals everything, and before letting go hides again what the open shells ask for.

use super::hiding::HidingRequest;
use super::records::Prefix;
use crate::fs::{self, lock::FileLock};
use crate::store::{Stored, formats};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process;

const LOCK_SUFFIX: &str = ".lock";

/// A package shell counts as open for as long as this lives, and its process does.
pub struct OpenShell {
    request_path: PathBuf,
    _lock: FileLock,
}

impl Drop for OpenShell {
    fn drop(&mut self) {
        let _ = fs::remove(&self.request_path);
    }
}

impl Prefix {
    /// The request takes effect when the prefix's lock is next released.
    pub fn register_shell(&self, request: &HidingRequest) -> Result<OpenShell> {
        let request_path = self.store.open_shells_dir().join(process::id().to_string());
        let lock = FileLock::acquire(&lock_path(&request_path))?;
        formats::OPEN_SHELL.save(&request_path, request)?;
        Ok(OpenShell {
            request_path,
            _lock: lock,
        })
    }

    /// What each open shell asks for. The files of shells that were killed are removed.
    pub fn requests_of_open_shells(&self) -> Result<Vec<HidingRequest>> {
        let mut requests = Vec::new();
        for path in fs::list(&self.store.open_shells_dir())? {
            let is_request = fs::file_name(&path).parse::<u32>().is_ok();
            if !is_request {
                continue;
            }

            if FileLock::try_acquire(&lock_path(&path))?.is_some() {
                fs::remove(&path)?;
            } else {
                requests.extend(Stored::classify(formats::OPEN_SHELL.load(&path))?.present());
            }
        }
        Ok(requests)
    }
}

fn lock_path(request_path: &Path) -> PathBuf {
    fs::with_suffix(request_path, LOCK_SUFFIX)
}
