//! Keeps a work directory to one prefix.
//!
//! Stamps and base directories are named after packages alone. A second prefix would take the first
//! prefix's configured sources and finished steps for its own.

use crate::error::usage;
use crate::fs;
use crate::recipe::settings::Settings;
use crate::store::{self, Store, formats};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// The work directory's name in a prefix, unless `BUILD_WORKDIR` is set.
const DEFAULT_NAME: &str = "tmp";

#[derive(Serialize, Deserialize)]
struct Owner {
    #[serde(with = "store::path")]
    prefix: PathBuf,
}

/// Makes the work directory this prefix's. Fails if it is another's.
pub fn claim(settings: &Settings) -> Result<()> {
    let prefix = fs::resolve(&settings.prefix);
    let work_dir = fs::resolve(&settings.work_dir);
    let file = settings.store.work_dir_owner();

    let noted: Option<Owner> = formats::WORK_DIR_OWNER.load(&file)?;
    let owner = noted.map(|owner| owner.prefix);
    match owner.or_else(|| prefix_around(&work_dir)) {
        Some(owner) if owner == prefix => Ok(()),
        Some(owner) => Err(usage(format!(
            "the work directory {} belongs to the prefix {}, and cannot serve {} too\n  \
             give each prefix a BUILD_WORKDIR of its own, or delete that directory",
            work_dir.display(),
            owner.display(),
            prefix.display()
        ))),
        // A work directory in the prefix moves with it, so it gets no note of the prefix's path.
        None if work_dir.starts_with(&prefix) => Ok(()),
        None => formats::WORK_DIR_OWNER.save(&file, &Owner { prefix }),
    }
}

/// The prefix whose default work directory this is.
fn prefix_around(work_dir: &Path) -> Option<PathBuf> {
    let parent = work_dir.parent()?;
    let has_store = Store::new(parent, work_dir).root().is_dir();
    (has_store && work_dir.ends_with(DEFAULT_NAME)).then(|| parent.into())
}
