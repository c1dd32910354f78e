//! Takes files out of the prefix, leaving what the user changed and what other packages own.

use super::merge::INCOMING;
use super::record::{Content, Entry, Record};
use super::records::MergeState;
use super::{Prefix, merge, owners};
use crate::{fs, text};
use anyhow::Result;
use std::collections::HashSet;
use std::path::Path;

impl Prefix {
    /// Returns the warnings. `removed` hears of each path that goes.
    pub fn remove(&self, name: &str, removed: &mut dyn FnMut(&Path)) -> Result<Vec<String>> {
        let Some(record) = self.record(name)? else {
            return Ok(Vec::new());
        };
        let journal = self.removal_path(name);
        fs::mkdirs_for(&journal)?;
        fs::rename(&self.record_path(name), &journal)?;
        self.changed(name);
        self.finish_removal(&record, &HashSet::new(), removed)
            .and_then(|warnings| fs::remove(&journal).map(|()| warnings))
    }

    pub(crate) fn finish_removal(
        &self,
        record: &Record,
        torn: &HashSet<&Path>,
        removed: &mut dyn FnMut(&Path),
    ) -> Result<Vec<String>> {
        let (_gate, mut merge_state) = self.lock_exclusive();
        let (merge_state, name) = (&mut *merge_state, &record.header.name);
        self.index(merge_state)?.remove(name, &record.entries);
        let warnings = self.withdraw(
            merge_state,
            name,
            &record.entries.iter().collect::<Vec<_>>(),
            torn,
            removed,
        )?;
        self.list(merge_state, &record.header, false)?;
        self.queue_triggers(&record.header)?;
        Ok(warnings)
    }

    /// Gives up the package's claim on `entries`. A `torn` file may be half written, and is no one's to keep.
    pub(crate) fn withdraw(
        &self,
        merge_state: &mut MergeState,
        name: &str,
        entries: &[&Entry],
        torn: &HashSet<&Path>,
        removed: &mut dyn FnMut(&Path),
    ) -> Result<Vec<String>> {
        let (mut folders, files): (Vec<&Entry>, Vec<&Entry>) =
            entries.iter().partition(|entry| entry.content.is_dir());
        let others = self.owners_in(
            merge_state,
            &files.iter().map(|entry| entry.path.as_path()).collect(),
            name,
        )?;
        let mut kept = Vec::new();
        for entry in files {
            let path = self.root.join(&entry.path);
            if torn.contains(entry.path.as_path()) {
                fs::remove(&path.with_file_name(INCOMING))?;
            }
            let Some(there) = Content::at(&path)?.filter(|there| !there.is_dir()) else {
                continue;
            };
            let heirs = others.get(&entry.path).map_or(&[][..], Vec::as_slice);
            if heirs.iter().any(|(_, other)| other.content == there) {
                continue;
            } else if there != entry.content && !torn.contains(entry.path.as_path()) {
                kept.push(path.display().to_string());
            } else if let Some((_, heir)) = heirs.last() {
                merge_state.written.insert(owners::hash(&entry.path));
                self.bring_back(heir, &path)?;
            } else {
                fs::remove(&path)?;
                removed(&path);
            }
        }
        folders.sort_by(|a, b| b.path.cmp(&a.path));
        for folder in folders {
            let path = self.root.join(&folder.path);
            if self
                .index(merge_state)?
                .candidates(&folder.path)
                .all(|owner| owner == name)
                && std::fs::remove_dir(&path).is_ok()
            {
                removed(&path);
            }
        }
        Ok(Vec::from_iter((!kept.is_empty()).then(|| {
            format!(
                "kept what was changed since it was installed: {}",
                text::some_of(kept)
            )
        })))
    }

    fn bring_back(&self, heir: &Entry, path: &Path) -> Result<()> {
        match &heir.content {
            // A prefix that was adopted has no copies of covered files.
            Content::File { sha256, .. } if !self.shadow_path(sha256).exists() => Ok(()),
            Content::File { sha256, .. } => {
                merge::write(heir, &self.shadow_path(sha256), path, true)
                    .and_then(|()| fs::chmod(path, heir.mode))
            }
            _ => merge::write(heir, path, path, true),
        }
    }
}
