//! Lists the submodules of a clone's checked-out commit, and says where a mirror has them.

use super::library::message_only;
use crate::urls;
use anyhow::Result;
use git2::{Oid, Repository, SubmoduleUpdate};
use std::path::{Path, PathBuf};

/// The directory of a mirrored repository that holds its submodules, each under its path.
const MIRROR_DIR: &str = "modules";

/// A submodule that `git clone --recursive` would fetch.
pub struct PinnedSubmodule {
    pub path: PathBuf,
    /// The URL in `.gitmodules`, which may be relative.
    pub url: String,
    pub commit: Oid,
}

impl PinnedSubmodule {
    /// Its directory in the mirror that has its parent at `parent`.
    pub fn mirror_folder(&self, parent: &Path) -> PathBuf {
        parent.join(MIRROR_DIR).join(&self.path)
    }

    /// Its URL on the mirror that has its parent at `parent`.
    pub fn mirror_url(&self, parent: &str) -> String {
        let path = self.mirror_folder(Path::new(""));
        urls::append_file(parent, &path.to_string_lossy())
    }
}

/// The submodules that have both a URL and a commit, and are not marked `update = none`.
pub fn list(repository: &Repository) -> Result<Vec<PinnedSubmodule>> {
    let mut found = Vec::new();
    for submodule in repository.submodules().map_err(message_only)? {
        if let Some(url) = submodule.opt_url_bytes()
            && let Some(commit) = submodule.head_id()
            && submodule.update_strategy() != SubmoduleUpdate::None
        {
            found.push(PinnedSubmodule {
                path: submodule.path().to_owned(),
                url: String::from_utf8_lossy(url).into_owned(),
                commit,
            });
        }
    }
    Ok(found)
}
