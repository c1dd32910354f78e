//! Brings files that are dated in the future back to the present.
//!
//! Nothing that make builds is ever newer than such a file, so make would remake a makefile without
//! end. The files keep their order, so that a shipped `configure` stays newer than its sources.

use super::walk::{Descent, walk_metadata};
use crate::error::PathContext;
use anyhow::Result;
use filetime::FileTime;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// The corrected times lie within this span before the present.
const ROOM: Duration = Duration::from_secs(2);
/// The distance between two corrected times that differ.
const STEP: Duration = Duration::from_micros(1);

/// Collects the files whose times may have to change.
pub struct FutureTimes {
    now: SystemTime,
    /// The files dated in the future or in the last moments. The recent files are included since
    /// they must stay older than the future files.
    recent: Vec<(FileTime, PathBuf)>,
}

impl FutureTimes {
    pub fn from_now() -> Self {
        Self {
            now: SystemTime::now(),
            recent: Vec::new(),
        }
    }

    /// Corrects everything below a directory.
    pub fn correct_below(root: &Path) -> Result<()> {
        let mut times = Self::from_now();
        walk_metadata(root, |path, meta| {
            let modified = FileTime::from_last_modification_time(meta);
            times.note(&root.join(path), modified);
            Ok(Descent::Enter)
        })?;
        times.correct()
    }

    pub fn note(&mut self, path: &Path, modified: FileTime) {
        if modified > FileTime::from(self.now - ROOM) {
            self.recent.push((modified, path.to_owned()));
        }
    }

    /// Corrects the times, if any file is dated in the future.
    pub fn correct(mut self) -> Result<()> {
        let now = FileTime::from(self.now);
        if self.recent.iter().all(|(modified, _)| *modified <= now) {
            return Ok(());
        }

        self.recent.sort();
        let mut time = self.now - ROOM;
        for files_of_one_time in self.recent.chunk_by(|a, b| a.0 == b.0) {
            time += STEP;
            for (_, path) in files_of_one_time {
                // A link may have taken the file's place, and must not be followed.
                filetime::set_symlink_file_times(path, now, time.into())
                    .at("set the time of", path)?;
            }
        }
        Ok(())
    }
}
