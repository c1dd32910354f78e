//! Notes the owners that specs give to staged files, so that a build needs no root.

use crate::fs;
use crate::target_layout::TargetLayout;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The layout of a stage, while specs change the owners in it.
pub struct StagedOwners {
    /// The stage, with links resolved. `None` if no owners are noted.
    stage: Option<PathBuf>,
    layout: TargetLayout,
    saved: TargetLayout,
}

impl StagedOwners {
    pub fn load(stage: Option<&Path>) -> Result<Self> {
        let layout = match stage {
            Some(stage) => TargetLayout::of_stage(stage)?.unwrap_or_default(),
            None => TargetLayout::default(),
        };
        Ok(Self {
            stage: stage.map(fs::resolve),
            saved: layout.clone(),
            layout,
        })
    }

    /// Notes a new owner, given as for `chown`. Returns false if `path` leads to no staged file.
    pub fn note(&mut self, path: &Path, operand: &str) -> bool {
        match self.in_stage(&fs::resolve(path)) {
            Some(file) if path.exists() => {
                self.layout.change_owner(&file, operand);
                true
            }
            _ => false,
        }
    }

    pub fn note_move(&mut self, from: &Path, to: &Path) {
        let [from, to] = [from, to].map(|path| self.in_stage(&fs::resolve_parent(path)));
        if let (Some(from), Some(to)) = (from, to) {
            self.layout.move_owners(&from, &to);
        }
    }

    /// Writes the layout if it has changed.
    pub fn save(&mut self) -> Result<()> {
        if let Some(stage) = &self.stage
            && self.layout != self.saved
        {
            self.layout.save_in_stage(stage)?;
            self.saved = self.layout.clone();
        }
        Ok(())
    }

    fn in_stage(&self, path: &Path) -> Option<PathBuf> {
        Some(path.strip_prefix(self.stage.as_ref()?).ok()?.into())
    }
}
