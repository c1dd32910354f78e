//! One package's view of the prefix and the machine.

use super::sweeper::SweptDir;
use crate::fs;
use crate::process::sandbox::{Overlay, Sandbox};
use anyhow::Result;
use std::collections::BTreeSet;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The sandbox of one isolated build, and the directories behind it.
pub struct View {
    pub sandbox: Arc<Sandbox>,
    pub(super) overlay: Overlay,
    pub(super) _scratch: SweptDir,
}

impl View {
    /// The files that the view had below a directory of the prefix before the package wrote
    /// anything.
    pub(super) fn original_files(&self, dir: &Path) -> Result<BTreeSet<PathBuf>> {
        let mut files = BTreeSet::new();
        for layer in &self.overlay.layers {
            let in_layer = self.overlay.layers_dir.join(layer).join(dir);
            if fs::is_real_dir(&in_layer) {
                let found = fs::find(&in_layer, |_, kind| !kind.is_dir())?;
                files.extend(found.iter().map(|file| dir.join(file)));
            }
        }
        Ok(files)
    }

    /// The metadata that a path of the prefix had in the view before the package wrote anything.
    pub(super) fn original(&self, relative: &Path) -> Option<Metadata> {
        let mut highest_first = self.overlay.layers.iter().rev();
        highest_first.find_map(|layer| {
            let layer = self.overlay.layers_dir.join(layer);
            fs::lstat(&layer.join(relative))
        })
    }
}
