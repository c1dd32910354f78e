//! The directories of the build machine, and where their contents are in a distribution.

use crate::fs::{self, LazyContent};
use crate::object_file::has_text_in_use;
use crate::recipe::settings::Settings;
use crate::relocate::PathMap;
use anyhow::Result;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The extensions of headers. A header's path in a program comes from `__FILE__`, and is harmless.
const HEADER_EXTENSIONS: [&[u8]; 3] = [b".h", b".hh", b".hpp"];

/// The build machine's prefixes, each as it is written and with links resolved.
pub struct BuilderPaths {
    /// The packages' own prefixes, which all become the distribution's root. Inner ones come first.
    shipped_prefixes: Vec<PathBuf>,
    /// The shipped prefixes and the top prefix.
    all_prefixes: BTreeSet<PathBuf>,
    work_dirs: [PathBuf; 2],
}

impl BuilderPaths {
    pub fn new(settings: &Settings, package_prefixes: BTreeSet<PathBuf>) -> Self {
        let mut all_prefixes = BTreeSet::from(both_spellings(&settings.prefix_native));
        for prefix in &package_prefixes {
            all_prefixes.extend(both_spellings(prefix));
        }
        let mut shipped_prefixes: Vec<PathBuf> = all_prefixes.iter().cloned().collect();
        shipped_prefixes.sort_by_key(|prefix| Reverse(prefix.as_os_str().len()));

        all_prefixes.extend(both_spellings(&settings.prefix));
        Self {
            shipped_prefixes,
            all_prefixes,
            work_dirs: both_spellings(&settings.work_dir),
        }
    }

    /// The text with `root` in the place of each shipped prefix.
    pub fn with_root(&self, text: &[u8], root: &str) -> Vec<u8> {
        let prefixes = self.shipped_prefixes.iter().map(|dir| (Some(root), dir));
        let dirs = prefixes.chain(self.work_dirs.iter().map(|dir| (None, dir)));
        let map = PathMap::new(dirs.filter_map(|(new, dir)| Some((new, dir.to_str()?))));
        map.replace(text, |mention| mention.key)
    }

    /// The place of an absolute path in the distribution. `None` for a path that is not shipped.
    pub fn in_distribution(&self, path: &Path) -> Option<PathBuf> {
        let path = fs::normalize(path);
        if self.work_dirs.iter().any(|dir| path.starts_with(dir)) {
            return None;
        }

        let mut prefixes = self.shipped_prefixes.iter();
        prefixes.find_map(|prefix| Some(path.strip_prefix(prefix).ok()?.to_owned()))
    }

    /// Whether the path exists only where the build was made.
    pub fn contains(&self, path: &Path) -> bool {
        let mut dirs = self.all_prefixes.iter().chain(&self.work_dirs);
        dirs.any(|dir| path.starts_with(dir))
    }

    /// Whether a file names a prefix, other than as the place of its source code.
    pub fn are_named_in(&self, content: &LazyContent) -> Result<bool> {
        let prefixes = self.all_prefixes.iter();
        let prefixes = Vec::from_iter(prefixes.map(|prefix| prefix.as_os_str().as_bytes()));
        has_text_in_use(content, &prefixes, |text| !self.starts_with_source(text))
    }

    fn starts_with_source(&self, text: &[u8]) -> bool {
        let string = &text[..memchr::memchr(0, text).unwrap_or(text.len())];
        let is_header = HEADER_EXTENSIONS.iter().any(|end| string.ends_with(end));

        let mut work_dirs = self.work_dirs.iter();
        is_header || work_dirs.any(|dir| string.starts_with(dir.as_os_str().as_bytes()))
    }
}

fn both_spellings(dir: &Path) -> [PathBuf; 2] {
    [fs::normalize(dir), fs::resolve(dir)]
}
