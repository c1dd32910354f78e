//! One package's view of the prefix and the machine.

use super::scratch_dir::ScratchDir;
use crate::fs;
use crate::process::sandbox::{Overlay, Sandbox};
use std::fs::Metadata;
use std::path::Path;
use std::sync::Arc;

/// The sandbox of one isolated build, and the directories behind it.
pub struct View {
    pub sandbox: Arc<Sandbox>,
    pub(super) overlay: Overlay,
    pub(super) _scratch: ScratchDir,
}

impl View {
    /// What the view had at a path of the prefix before the package wrote anything.
    pub(super) fn original(&self, relative: &Path) -> Option<Metadata> {
        let mut highest_first = self.overlay.layers.iter().rev();
        highest_first.find_map(|layer| {
            let layer = self.overlay.layers_dir.join(layer);
            fs::lstat(&layer.join(relative))
        })
    }
}
