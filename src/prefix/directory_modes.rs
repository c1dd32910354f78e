//! Decides the mode of an existing directory that many packages may own.
//!
//! Nearly every package stages its directories with the usual mode, and means nothing by that. So
//! any other mode wins, for as long as a package asks for it. A mode that the user has set stays
//! until a recipe asks for a new mode.

use super::merge_state::MergeState;
use super::record;
use super::records::Prefix;
use crate::fs;
use anyhow::Result;
use nix::unistd::geteuid;
use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

pub(super) const USUAL_DIRECTORY_MODE: u32 = 0o755;

/// The mode bits that are always set, so that the owner can fill and empty the directory.
pub(super) const OWNER_ACCESS: u32 = 0o700;

/// A change in the mode that one package asks for. A package that asks for no mode counts as asking
/// for the usual mode.
pub(super) struct DirectoryModeChange<'a> {
    pub package: &'a str,
    /// The directory's record path.
    pub path: &'a Path,
    pub old_mode: u32,
    pub new_mode: u32,
}

impl DirectoryModeChange<'_> {
    pub fn apply(&self, prefix: &Prefix, state: &mut MergeState) -> Result<()> {
        if self.old_mode == USUAL_DIRECTORY_MODE && self.new_mode == USUAL_DIRECTORY_MODE {
            return Ok(());
        }

        let path = prefix.root.join(self.path);
        let Some(meta) = fs::lstat(&path) else {
            return Ok(());
        };
        let may_change = geteuid().is_root() || geteuid().as_raw() == meta.uid();
        if !meta.is_dir() || !may_change {
            return Ok(());
        }

        let present = record::permissions(&meta);
        if self.new_mode != USUAL_DIRECTORY_MODE {
            if self.new_mode != self.old_mode || present == USUAL_DIRECTORY_MODE {
                fs::chmod(&path, self.new_mode | OWNER_ACCESS)?;
            }
        } else if present == (self.old_mode | OWNER_ACCESS) {
            fs::chmod(&path, self.mode_of_others(prefix, state)? | OWNER_ACCESS)?;
        }
        Ok(())
    }

    fn mode_of_others(&self, prefix: &Prefix, state: &mut MergeState) -> Result<u32> {
        let owners = prefix.other_owners(state, self.package, &HashSet::from([self.path]))?;
        let mut entries = owners.of(self.path).iter().map(|owner| &owner.entry);
        let unusual =
            entries.rfind(|entry| entry.content.is_dir() && entry.mode != USUAL_DIRECTORY_MODE);
        Ok(unusual.map_or(USUAL_DIRECTORY_MODE, |entry| entry.mode))
    }
}
