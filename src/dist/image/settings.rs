//! The build variables that describe an image.

use crate::error::usage;
use crate::recipe::Tree;
use crate::recipe::settings::Settings;
use anyhow::Result;
use std::path::PathBuf;

/// Each unit of `IMAGE_SIZE`, and its power of two.
const SIZE_UNITS: [(char, u32); 4] = [('K', 10), ('M', 20), ('G', 30), ('T', 40)];

pub struct ImageSettings {
    /// The directories that are laid over the packages' files, in order.
    pub overlays: Vec<PathBuf>,
    /// A shell command that finishes the image. It may be empty.
    pub hook: String,
    /// The size of the ext4 file system, in bytes.
    pub size: Option<u64>,
}

impl ImageSettings {
    pub fn of(tree: &Tree) -> Result<Self> {
        let overlays = tree.mask_root(tree.scope.get("IMAGE_OVERLAY"));
        let overlays = overlays.split_whitespace();
        let overlays = overlays.map(|dir| tree.root.join(tree.unmask_root(dir)));

        let size = match tree.scope.get("IMAGE_SIZE").trim() {
            "" => None,
            text => Some(parse_size(text).ok_or_else(|| {
                usage(format!(
                    "IMAGE_SIZE is `{text}`, not a size such as 64M or 2G"
                ))
            })?),
        };

        Ok(Self {
            overlays: overlays.collect(),
            hook: tree.scope.get("IMAGE_HOOK").trim().into(),
            size,
        })
    }
}

fn parse_size(text: &str) -> Option<u64> {
    let text = text.to_ascii_uppercase();
    for (unit, power) in SIZE_UNITS {
        if let Some(number) = text.strip_suffix(unit) {
            return number.parse::<u64>().ok()?.checked_mul(1 << power);
        }
    }
    text.parse().ok()
}

/// The directory that images and the SDK are written to.
pub fn images_dir(settings: &Settings) -> PathBuf {
    settings.prefix.join("images")
}
