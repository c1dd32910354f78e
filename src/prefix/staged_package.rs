//! A package that is ready to be merged: its staged files, and what its record is to say.

use super::record::RecordHeader;
use super::stage::{self, Stage};
use crate::fs;
use crate::target_layout::TargetLayout;
use anyhow::Result;

/// What [`super::Prefix::merge`] installs.
pub struct StagedPackage {
    pub header: RecordHeader,
    /// One for each of the header's stages.
    pub stages: Vec<Stage>,
    /// Whether installing different content at another package's path is an error, and not a
    /// warning.
    pub strict: bool,
}

impl StagedPackage {
    /// Reads the stages that `header` names. The result is not `strict`.
    pub fn read(mut header: RecordHeader) -> Result<Self> {
        let mut stages = Vec::new();
        for (folder, destination) in &header.stages {
            stages.push(Stage::scan(folder, destination)?);

            if let Some(mut noted) = TargetLayout::of_stage(folder)? {
                // A layout that only notes owners takes the target's prefix from the header.
                if let Some(usual) = header.layout.take()
                    && noted.prefix.is_empty()
                {
                    noted.prefix = usual.prefix;
                }
                header.layout = Some(noted);
            }
        }
        Ok(Self {
            header,
            stages,
            strict: false,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.stages.iter().all(|stage| stage.entries.is_empty())
    }

    pub(super) fn output_digest(&self) -> String {
        stage::output_digest(&self.stages)
    }

    /// Creates the destination of each stage that holds anything.
    pub(super) fn create_destinations(&self) -> Result<()> {
        for stage in &self.stages {
            if !stage.entries.is_empty() {
                fs::mkdirs(&stage.destination)?;
            }
        }
        Ok(())
    }
}
