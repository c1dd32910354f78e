//! The mapping from a package's paths in the prefix to its paths on the target.

use super::owner::FileOwner;
use crate::fs;
use crate::store::{self, formats};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The file at the top of a stage that holds its layout.
pub const STAGE_FILE: &str = ".crossmill-layout";

/// The directories that a system has only at its root, and never in `/usr`.
pub const TOP_DIRS: &[&str] = &[
    "boot", "dev", "etc", "home", "media", "mnt", "opt", "proc", "root", "run", "srv", "sys",
    "tmp", "usr", "var",
];

/// One package's layout. Paths on the target are absolute, and the others are relative to the
/// package's prefix. docs/stored-formats.md describes the fields.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TargetLayout {
    /// The directory of the target that the prefix stands for. Empty for the root.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub prefix: String,
    /// The target paths of the entries that are exceptions: they do not lie in their directory's
    /// place, or are links with another text on the target.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) places: BTreeMap<StoredPath, Vec<TargetPlace>>,
    /// The links that only the target has, with their texts. In the prefix each would lead to
    /// itself.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) links: BTreeMap<StoredPath, StoredPath>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    owners: BTreeMap<StoredPath, FileOwner>,
}

/// One path that a file, link or directory has on the target.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TargetPlace {
    #[serde(with = "store::path")]
    pub path: PathBuf,
    /// The text that a link was staged with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) link: Option<StoredPath>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct StoredPath(#[serde(with = "store::path")] pub PathBuf);

impl Borrow<Path> for StoredPath {
    fn borrow(&self) -> &Path {
        &self.0
    }
}

impl TargetLayout {
    /// The layout of a package whose files all lie below `prefix`, with no exceptions.
    pub fn below(prefix: &str) -> Self {
        Self {
            prefix: prefix.into(),
            ..Self::default()
        }
    }

    /// What the install steps have noted in a stage so far.
    pub fn of_stage(stage: &Path) -> Result<Option<Self>> {
        formats::TARGET_LAYOUT.load(&stage.join(STAGE_FILE))
    }

    pub fn save_in_stage(&self, stage: &Path) -> Result<()> {
        formats::TARGET_LAYOUT.save(&stage.join(STAGE_FILE), self)
    }

    /// Where a path of the prefix is on the target. `bin` may be both `/usr/bin` and `/bin`.
    pub fn places(&self, path: &Path) -> Vec<TargetPlace> {
        match self.places.get(path) {
            Some(places) => places.clone(),
            None => vec![TargetPlace {
                path: self.first_place(path),
                link: None,
            }],
        }
    }

    /// The text that a link has on the target, given its `text` in the prefix.
    pub fn link_text(&self, link: &Path, text: &Path, place: &TargetPlace) -> PathBuf {
        let own_dir = fs::directory_of(&place.path);
        let in_prefix = fs::link_destination(link, text);

        // Use the noted text only if it still fits, since a spec or a hook may have replaced the
        // link.
        if let Some(StoredPath(staged)) = &place.link {
            let on_target = fs::link_destination(&place.path, staged);
            if staged == text || self.in_prefix(&on_target) == in_prefix {
                return staged.clone();
            }
        }
        if text.is_absolute() || in_prefix.starts_with("..") {
            return text.into();
        }

        let destination = self.first_place(&in_prefix);
        if fs::link_destination(&place.path, text) == destination {
            return text.into();
        }
        fs::way_between(own_dir, &destination)
    }

    /// The links that only the target has: the path and the text of each.
    pub fn further_links(&self) -> impl Iterator<Item = (&Path, &Path)> {
        let links = self.links.iter();
        links.map(|(path, text)| (path.0.as_path(), text.0.as_path()))
    }

    pub fn owner(&self, path: &Path) -> FileOwner {
        self.owners.get(path).cloned().unwrap_or_default()
    }

    /// Changes a path's owner. `operand` is as for [`FileOwner::change`].
    pub fn change_owner(&mut self, path: &Path, operand: &str) {
        let owner = self.owners.entry(StoredPath(path.into())).or_default();
        owner.change(operand);
    }

    /// Lets the owners follow a file or a directory that has been moved.
    pub fn move_owners(&mut self, from: &Path, to: &Path) {
        rename_keys(&mut self.owners, |path| match path.strip_prefix(from) {
            Ok(rest) => fs::normalize(&to.join(rest)),
            Err(_) => path.into(),
        });
    }

    /// Gives each staged path the name under which the merge has installed it.
    pub fn rename_paths(&mut self, installed_as: impl Fn(&Path) -> PathBuf) {
        rename_keys(&mut self.places, &installed_as);
        rename_keys(&mut self.owners, &installed_as);
    }

    /// The path of the prefix that stands for a path on the target.
    pub(super) fn in_prefix<'a>(&self, on_target: &'a Path) -> &'a Path {
        let below_root = on_target.strip_prefix("/").unwrap_or(on_target);
        let prefix = self.prefix.trim_start_matches('/');
        below_root.strip_prefix(prefix).unwrap_or(below_root)
    }

    /// The path's main place on the target: its noted place, or else the place that follows from
    /// its nearest noted parent.
    pub(super) fn first_place(&self, path: &Path) -> PathBuf {
        for ancestor in path.ancestors() {
            if let Some(place) = self.places.get(ancestor).and_then(|places| places.first()) {
                let rest = path.strip_prefix(ancestor).unwrap_or(path);
                return fs::normalize(&place.path.join(rest));
            }
        }

        let is_beside_usr = self.prefix == "/usr" && is_in_top_dir(path);
        let dir = if is_beside_usr { "" } else { &self.prefix };
        Path::new("/").join(dir).join(path)
    }
}

pub(super) fn is_in_top_dir(path: &Path) -> bool {
    TOP_DIRS.iter().any(|dir| path.starts_with(dir))
}

fn rename_keys<T>(map: &mut BTreeMap<StoredPath, T>, rename: impl Fn(&Path) -> PathBuf) {
    let old = std::mem::take(map).into_iter();
    map.extend(old.map(|(path, value)| (StoredPath(rename(&path.0)), value)));
}
