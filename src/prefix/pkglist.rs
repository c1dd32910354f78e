//! Keeps `pkglist.<build type>`, which midipix's packaging scripts read.

use super::merge_state::MergeState;
use super::record::RecordHeader;
use super::records::Prefix;
use crate::error::PathContext;
use crate::named::Named;
use crate::{fs, text};
use anyhow::Result;
use indexmap::IndexSet;
use std::fs::File;
use std::io::Write;
use std::path::Path;

impl Prefix {
    /// Replaces the package's line in the list by the line that `new` asks for.
    pub(super) fn update_package_list(
        &self,
        state: &mut MergeState,
        old: Option<&RecordHeader>,
        new: &RecordHeader,
    ) -> Result<()> {
        if let Some(old) = old
            && !has_same_line(old, new)
        {
            self.remove_from_package_list(state, old)?;
        }
        self.add_to_package_list(state, new)
    }

    fn add_to_package_list(&self, state: &mut MergeState, header: &RecordHeader) -> Result<()> {
        let Some(line) = &header.listed_as else {
            return Ok(());
        };

        let path = self.store.package_list(header.build_type.name());
        let is_new = lines_of(state, &path)?.insert(line.clone());
        if is_new {
            append_line(&path, line)?;
        }
        Ok(())
    }

    pub(super) fn remove_from_package_list(
        &self,
        state: &mut MergeState,
        header: &RecordHeader,
    ) -> Result<()> {
        let Some(line) = &header.listed_as else {
            return Ok(());
        };

        let path = self.store.package_list(header.build_type.name());
        let lines = lines_of(state, &path)?;
        if self.is_line_shared(header) || !lines.contains(line) {
            return Ok(());
        }

        lines.shift_remove(line);
        if lines.is_empty() {
            return fs::remove(&path);
        }
        let content: String = lines.iter().map(|line| format!("{line}\n")).collect();
        fs::write_atomic(&path, content)
    }

    /// Whether another installed package has the same line, as the stages of one compiler do.
    fn is_line_shared(&self, header: &RecordHeader) -> bool {
        for name in self.installed_names().unwrap_or_default() {
            if name != header.name
                && let Ok(Some(other)) = self.header(&name)
                && has_same_line(&other, header)
            {
                return true;
            }
        }
        false
    }
}

pub(super) fn has_same_line(one: &RecordHeader, other: &RecordHeader) -> bool {
    one.listed_as == other.listed_as && one.build_type == other.build_type
}

/// The list at `path`, which is read only once.
fn lines_of<'a>(state: &'a mut MergeState, path: &Path) -> Result<&'a mut IndexSet<String>> {
    let lists = &mut state.package_lists;
    if !lists.contains_key(path) {
        let content = text::read_or_empty(path)?;
        lists.insert(path.into(), content.lines().map(String::from).collect());
    }
    Ok(lists.entry(path.into()).or_default())
}

fn append_line(path: &Path, line: &str) -> Result<()> {
    let opened = File::options().append(true).create(true).open(path);
    let mut file = opened.at("write", path)?;
    file.write_all(format!("{line}\n").as_bytes())
        .at("write", path)
}
