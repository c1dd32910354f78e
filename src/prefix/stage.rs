//! Reads a staging directory: what it holds, and what in it gives away where it was staged.

use super::record::{Content, Entry};
use crate::digest::Fields;
use crate::fs;
use anyhow::Result;
use memchr::memmem::Finder;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub struct Stage {
    pub folder: PathBuf,
    pub destination: PathBuf,
    /// Parents first, relative to `folder`.
    pub entries: Vec<Entry>,
    /// The files and links that hold `folder`'s path.
    pub leaks: Vec<PathBuf>,
}

impl Stage {
    pub fn scan(folder: &Path, destination: &Path) -> Result<Self> {
        let mut stage = Self {
            folder: folder.into(),
            destination: destination.into(),
            entries: Vec::new(),
            leaks: Vec::new(),
        };
        let needle = folder.as_os_str().as_bytes();
        let (finder, mut window) = (Finder::new(needle), Vec::new());
        fs::walk(folder, &mut |path, meta| {
            let mut leaks = false;
            window.clear();
            let content = Content::read(&folder.join(path), meta, |chunk| {
                window.drain(..window.len().saturating_sub(needle.len()));
                window.extend_from_slice(chunk);
                leaks |= finder.find(&window).is_some();
            })?;
            if leaks || matches!(&content, Content::Link { target } if target.starts_with(folder)) {
                stage.leaks.push(path.into());
            }
            stage.entries.push(Entry {
                path: path.into(),
                content,
                mode: meta.mode() & 0o7777,
                config: false,
            });
            Ok(true)
        })?;
        Ok(stage)
    }

    /// The paths of everything but directories.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.entries
            .iter()
            .filter(|entry| !entry.content.is_dir())
            .map(|entry| entry.path.as_path())
    }
}

/// Equal for two builds exactly when they install the same.
pub fn output_digest(stages: &[Stage]) -> String {
    let mut fields = Fields::default();
    for stage in stages.iter().filter(|stage| !stage.entries.is_empty()) {
        fields.add(stage.destination.as_os_str().as_bytes());
        for entry in &stage.entries {
            fields
                .add(entry.path.as_os_str().as_bytes())
                .add(entry.mode.to_le_bytes());
            match &entry.content {
                Content::Dir => fields.add("dir"),
                Content::Fifo => fields.add("fifo"),
                Content::File { sha256, .. } => fields.add("file").add(sha256),
                Content::Link { target } => fields.add("link").add(target.as_os_str().as_bytes()),
            };
        }
    }
    fields.finish()
}
