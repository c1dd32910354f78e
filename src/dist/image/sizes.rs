//! How much of an image each package takes.

use super::file_tree::Member;
use super::settings::images_dir;
use crate::recipe::settings::Settings;
use crate::store::formats;
use crate::text;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The number of packages that the summary names.
const SHOWN_PACKAGES: usize = 5;

#[derive(Default, Serialize, Deserialize)]
pub struct ImageSizes {
    /// Each package's name and the bytes of its files, the largest first.
    pub packages: Vec<(String, u64)>,
}

impl ImageSizes {
    pub(super) fn of(members: &[Member]) -> Self {
        let mut by_name: BTreeMap<&str, u64> = BTreeMap::new();
        for (position, member) in members.iter().enumerate() {
            if let Some(data) = member.node.file()
                && member.first == position
            {
                *by_name.entry(member.node.origin.name()).or_default() += data.size;
            }
        }

        let mut packages: Vec<_> = by_name
            .into_iter()
            .map(|(name, size)| (name.into(), size))
            .collect();
        packages.sort_by_key(|(_, size)| Reverse(*size));
        Self { packages }
    }

    /// The sizes in the last image. Empty if no image has been written.
    pub fn load(settings: &Settings) -> Result<Self> {
        Ok(formats::IMAGE_SIZES
            .load(&path(settings))?
            .unwrap_or_default())
    }

    pub(super) fn save(&self, settings: &Settings) -> Result<()> {
        formats::IMAGE_SIZES.save(&path(settings), self)
    }

    /// "3.2 MB of files; the largest: zsh 2.0 MB, (compiler) 1.2 MB"
    pub(super) fn summary(&self) -> String {
        let total = text::size(self.packages.iter().map(|(_, size)| size).sum());
        let largest = self.packages.iter().take(SHOWN_PACKAGES);
        let largest: Vec<String> = largest
            .map(|(name, size)| format!("{name} {}", text::size(*size)))
            .collect();
        format!("{total} of files; the largest: {}", largest.join(", "))
    }
}

fn path(settings: &Settings) -> PathBuf {
    images_dir(settings).join("sizes.json")
}
