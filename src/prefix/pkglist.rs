//! Keeps `pkglist.<build type>`, which midipix's packaging scripts read.

use super::Prefix;
use super::record::RecordHeader;
use super::records::MergeState;
use crate::error::PathContext;
use crate::{fs, text};
use anyhow::Result;
use std::collections::hash_map::Entry;
use std::io::Write;

impl Prefix {
    pub(crate) fn list(
        &self,
        merge_state: &mut MergeState,
        header: &RecordHeader,
        present: bool,
    ) -> Result<()> {
        let Some(name) = &header.listed_as else {
            return Ok(());
        };
        let path = self
            .root
            .join(format!("pkglist.{}", header.build_type.name()));
        let names = match merge_state.lists.entry(header.build_type.name()) {
            Entry::Occupied(names) => names.into_mut(),
            Entry::Vacant(slot) => slot.insert(
                text::read_or_empty(&path)?
                    .lines()
                    .map(String::from)
                    .collect(),
            ),
        };
        if present && names.insert(name.clone()) {
            let file = std::fs::File::options()
                .append(true)
                .create(true)
                .open(&path);
            file.and_then(|mut file| file.write_all(format!("{name}\n").as_bytes()))
                .at("write", &path)?;
        }
        // The stages of one compiler share a line.
        let is_shared = || {
            self.names()
                .unwrap_or_default()
                .iter()
                .filter(|other| **other != header.name)
                .any(|other| {
                    self.header(other).ok().flatten().is_some_and(|other| {
                        other.listed_as == header.listed_as && other.build_type == header.build_type
                    })
                })
        };
        if !present && !is_shared() && names.shift_remove(name) {
            let content: String = names.iter().map(|name| format!("{name}\n")).collect();
            if content.is_empty() {
                fs::remove(&path)?
            } else {
                fs::write_atomic(&path, content)?
            }
        }
        Ok(())
    }
}
