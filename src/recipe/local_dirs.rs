//! The directories whose paths differ from one user of a tree to the next.

use super::tree::Tree;
use crate::fs;
use crate::relocate::{Mention, PathMap};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// One of the directories that each user chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LocalDir {
    Prefix,
    WorkDir,
    DownloadDir,
    Tree,
    /// The parent of several targets' prefixes. A user who sets `PREFIX` has none.
    PrefixRoot,
    /// The home directory. Its contents are the user's own, so paths in it are never translated for
    /// another user.
    Home,
}

impl LocalDir {
    /// What messages call it.
    pub fn description(self) -> &'static str {
        match self {
            Self::Prefix => "the prefix",
            Self::WorkDir => "the work directory",
            Self::DownloadDir => "the download cache",
            Self::Tree => "the tree",
            Self::PrefixRoot => "PREFIX_ROOT",
            Self::Home => "the home directory",
        }
    }

    /// The text that stands for the directory in a portable value. It has zero bytes, which no path
    /// or text holds.
    fn placeholder(self) -> String {
        format!("\0{}\0", self.description())
    }
}

/// Where one user has each of the directories: as it is written, and then with links resolved if
/// that differs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct LocalDirs(BTreeMap<LocalDir, Vec<String>>);

impl LocalDirs {
    pub fn of(tree: &Tree) -> Self {
        let settings = &tree.settings;
        let mut dirs = Self::default();
        dirs.add(LocalDir::Prefix, &settings.prefix);
        dirs.add(LocalDir::WorkDir, &settings.work_dir);
        dirs.add(LocalDir::DownloadDir, &settings.download_dir);
        dirs.add(LocalDir::Tree, &tree.root);

        let prefix_root = fs::normalize(Path::new(tree.scope.get("PREFIX_ROOT")));
        if prefix_root.is_absolute() && settings.prefix.starts_with(&prefix_root) {
            dirs.add(LocalDir::PrefixRoot, &prefix_root);
        }
        if let Some(home) = tree.request.caller_env.get("HOME").map(Path::new)
            && home.is_absolute()
        {
            dirs.add(LocalDir::Home, &fs::normalize(home));
        }
        dirs
    }

    pub fn add(&mut self, dir: LocalDir, path: &Path) {
        let spellings: [PathBuf; 2] = [path.into(), fs::resolve(path)];
        for spelling in spellings {
            // Skip `/`, which would match every path.
            if spelling.parent().is_none() {
                continue;
            }

            let known = self.0.entry(dir).or_default();
            let mut text = spelling.to_string_lossy().into_owned();
            if dir == LocalDir::Home {
                // Add a slash, since `/root` alone is part of many words, such as `</root>`.
                text.push('/');
            }
            if !known.contains(&text) {
                known.push(text);
            }
        }
    }

    /// The directory's path as it is written. Empty if there is none.
    pub fn path(&self, dir: LocalDir) -> &str {
        let spellings = self.0.get(&dir);
        let first = spellings.and_then(|spellings| spellings.first());
        first.map_or("", String::as_str)
    }

    /// Every way in which a directory is written, the longest first, since one may lie in another.
    pub fn spellings(&self) -> Vec<(LocalDir, &str)> {
        let mut all = Vec::new();
        for (&dir, spellings) in &self.0 {
            all.extend(spellings.iter().map(|path| (dir, path.as_str())));
        }
        all.retain(|(_, path)| !path.is_empty());
        all.sort_by_key(|(_, path)| Reverse(path.len()));
        all
    }

    /// The text with a placeholder for each directory, which makes it the same for every user.
    pub fn neutral(&self, text: &[u8]) -> Vec<u8> {
        let map = self.path_map();
        map.replace_anywhere(text, |mention| Some(mention.key.placeholder()))
    }

    /// As [`Self::neutral`].
    pub fn neutral_text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.neutral(text.as_bytes())).into_owned()
    }

    /// The text with the directories of `others` in place of these directories.
    ///
    /// A directory inside another path is replaced too. That occurs only in the cache entries of
    /// earlier releases, since such a text now makes its entry valid for these paths alone.
    pub fn moved_to(&self, others: &Self, text: &[u8]) -> Vec<u8> {
        self.path_map().replace_anywhere(text, |mention| {
            let has_moved = self.0.get(&mention.key) != others.0.get(&mention.key);
            has_moved.then(|| others.path(mention.key))
        })
    }

    /// Each place where the text names a directory that has a counterpart for every user.
    pub(crate) fn mentions(&self, text: &[u8]) -> Vec<Mention<'_, LocalDir>> {
        self.path_map().mentions(text)
    }

    fn path_map(&self) -> PathMap<'_, LocalDir> {
        let spellings = self.spellings().into_iter();
        PathMap::new(
            spellings.filter(|(dir, _)| !matches!(dir, LocalDir::PrefixRoot | LocalDir::Home)),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::{LocalDir, LocalDirs};
    use std::path::Path;

    fn dirs(prefix: &str, work_dir: &str) -> LocalDirs {
        let mut dirs = LocalDirs::default();
        dirs.add(LocalDir::Prefix, Path::new(prefix));
        dirs.add(LocalDir::WorkDir, Path::new(work_dir));
        dirs
    }

    #[test]
    fn only_whole_names_move_and_each_with_its_innermost_directory() {
        let old = dirs("/no/p", "/no/p/tmp");
        let new = dirs("/no/p/longer", "/no/work");
        let moved = old.moved_to(&new, b"-I/no/p/x /no/p/tmp/a /no/p2 /no/p.d In /no/p.");
        assert_eq!(
            String::from_utf8_lossy(&moved),
            "-I/no/p/longer/x /no/work/a /no/p2 /no/p.d In /no/p/longer."
        );
    }
}
