//! Removes the scratch directories of views in the background, so that no job waits for the disk.

use super::scratch_dir::ScratchDir;
use crate::sync::lock;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

/// The threads that are removing a directory. Dropping this waits for them.
#[derive(Default)]
pub struct Sweeper(Mutex<Vec<JoinHandle<()>>>);

/// A directory that goes to a sweeper when this is dropped.
pub struct SweptDir {
    dir: Option<ScratchDir>,
    sweeper: Arc<Sweeper>,
}

impl SweptDir {
    pub fn new(dir: ScratchDir, sweeper: Arc<Sweeper>) -> Self {
        Self {
            dir: Some(dir),
            sweeper,
        }
    }
}

impl Drop for SweptDir {
    fn drop(&mut self) {
        // If no thread can be started, the directory is dropped here with the closure.
        let dir = self.dir.take();
        let started = thread::Builder::new().spawn(|| drop(dir));

        let mut threads = lock(&self.sweeper.0);
        threads.retain(|thread| !thread.is_finished());
        threads.extend(started);
    }
}

impl Drop for Sweeper {
    fn drop(&mut self) {
        for thread in lock(&self.0).drain(..) {
            let _ = thread.join();
        }
    }
}
