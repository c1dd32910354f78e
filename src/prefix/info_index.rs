//! Keeps `share/info/dir`, the index of all Info manuals.
//!
//! Each package stages an index of its own manuals alone. That file is not installed, but stored
//! like a covered file. The prefix gets the union of all packages' indexes.

use super::merge_state::MergeState;
use super::record::{Content, Entry};
use super::records::Prefix;
use crate::{fs, text};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

const INDEX_PATH: &str = "share/info/dir";
const MENU_START: &str = "* Menu:";

pub(super) fn is_info_index(entry: &Entry) -> bool {
    entry.content.is_file() && entry.path.ends_with(INDEX_PATH)
}

impl Prefix {
    /// Writes the index at `path` anew, once the manuals are in place or gone. `own` is the index
    /// of `package`, and overrides its record.
    pub(super) fn update_info_index(
        &self,
        state: &mut MergeState,
        package: &str,
        path: &Path,
        own: Option<&Entry>,
    ) -> Result<()> {
        let others = self.other_owners(state, package, &HashSet::from([path]))?;
        let mut parts: BTreeMap<&str, &Entry> = BTreeMap::new();
        for owner in others.of(path) {
            parts.insert(&owner.package, &owner.entry);
        }
        if let Some(own) = own {
            parts.insert(package, own);
        }

        let mut index = InfoIndex::default();
        for entry in parts.values() {
            if let Content::File { sha256, .. } = &entry.content {
                index.add(&text::read_or_empty(&self.store.covered_file(sha256))?);
            }
        }

        state.note_written(path);
        let path = self.root.join(path);
        index.keep_other_manuals(&path)?;
        if index.sections.is_empty() && parts.is_empty() {
            return fs::remove(&path);
        }
        fs::write_atomic(&path, index.text())
    }
}

#[derive(Default)]
struct InfoIndex {
    /// The text up to and including the line that starts the menu.
    heading: String,
    /// The menu's items, by the title that they stand under. An item may have several lines.
    sections: BTreeMap<String, BTreeSet<String>>,
}

impl InfoIndex {
    fn add(&mut self, index: &str) {
        let (heading, menu) = split_at_menu(index);
        if self.heading.is_empty() {
            self.heading = heading.into();
        }

        let mut title = "";
        let mut lines = menu.lines().peekable();
        while let Some(line) = lines.next() {
            if line.starts_with("* ") {
                let mut item = format!("{line}\n");
                while let Some(more) = lines.next_if(|next| next.starts_with([' ', '\t'])) {
                    item += &format!("{more}\n");
                }
                self.sections.entry(title.into()).or_default().insert(item);
            } else if !line.trim().is_empty() {
                title = line;
            }
        }
    }

    /// Keeps the items of the index at `path` whose manuals exist but belong to no package's index.
    /// The user, a hook or midipix_build added those items.
    fn keep_other_manuals(&mut self, path: &Path) -> Result<()> {
        let mut present = Self::default();
        present.add(&text::read_or_empty(path)?);
        if self.heading.is_empty() {
            self.heading = present.heading;
        }

        let files = fs::names(path.parent().unwrap_or(path))?;
        let mut unnamed: HashSet<&str> = files.iter().map(|file| manual_name(file)).collect();
        for item in self.sections.values().flatten() {
            unnamed.remove(manual_of(item));
        }

        for (title, items) in present.sections {
            for item in items {
                if unnamed.contains(manual_of(&item)) {
                    self.sections.entry(title.clone()).or_default().insert(item);
                }
            }
        }
        Ok(())
    }

    fn text(&self) -> String {
        let mut text = self.heading.clone();
        for (title, items) in &self.sections {
            if !title.is_empty() {
                text += &format!("\n{title}\n");
            }
            text.extend(items.iter().map(String::as_str));
        }
        text
    }
}

/// The heading, which may be missing, and the menu.
fn split_at_menu(index: &str) -> (&str, &str) {
    let mut length = 0;
    for line in index.split_inclusive('\n') {
        length += line.len();
        if line.starts_with(MENU_START) {
            return index.split_at(length);
        }
    }
    ("", index)
}

/// `make` for the item `* Make: (make).  Remake files.`
fn manual_of(item: &str) -> &str {
    let (_, after_name) = item.split_once(':').unwrap_or_default();
    let file = after_name.split(['(', ')']).nth(1).unwrap_or_default();
    manual_name(file)
}

/// `make` for the file `make.info.gz`.
fn manual_name(file: &str) -> &str {
    let name = file.split(".info").next().unwrap_or(file);
    name.trim_end_matches(".gz")
}

#[cfg(test)]
mod tests {
    use super::InfoIndex;

    #[test]
    fn indexes_are_merged_by_section_under_the_first_heading() {
        let mut index = InfoIndex::default();
        index.add("First\n* Menu:\n\nTools\n* Make: (make).  Remakes\n    files.\n");
        index.add("Second\n* Menu:\n\nTools\n* Bison: (bison).\n\nEditors\n* Ed: (ed).\n");
        index.add("Tools\n* Bison: (bison).\n");

        assert_eq!(
            index.text(),
            "First\n* Menu:\n\nEditors\n* Ed: (ed).\n\
             \nTools\n* Bison: (bison).\n* Make: (make).  Remakes\n    files.\n"
        );
    }

    #[test]
    fn an_item_of_no_package_stays_for_as_long_as_its_manual_does() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("dir");
        let installed = "* Gone: (gone).\n* Make: (make).  Old.\n* Mine: (mine).\n";
        std::fs::write(&path, installed).unwrap();
        for manual in ["make.info", "mine.info.gz"] {
            std::fs::write(dir.path().join(manual), "").unwrap();
        }

        let mut index = InfoIndex::default();
        index.add("* Make: (make).  New.\n");
        index.keep_other_manuals(&path).unwrap();
        assert_eq!(index.text(), "* Make: (make).  New.\n* Mine: (mine).\n");
    }
}
