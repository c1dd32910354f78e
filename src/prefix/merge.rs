//! Installs a staged package: checks first, keeps what it would overwrite, then writes under a journal.

use super::layout::{Layout, Placed, PreviousEntries};
use super::record::{Content, Entry, RecordHeader};
use super::records::MergeState;
use super::stage::Stage;
use super::{Prefix, owners, stage};
use crate::error::PathContext;
use crate::store::formats;
use crate::{fs, text};
use anyhow::{Result, bail};
use indexmap::IndexMap;
use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub(crate) const INCOMING: &str = ".crossmill-incoming";

pub struct StagedPackage {
    pub header: RecordHeader,
    pub stages: Vec<Stage>,
    /// Sharing a path with another package is an error.
    pub strict: bool,
}

impl StagedPackage {
    /// Reads the staging directories that `header` names.
    pub fn read(header: RecordHeader) -> Result<Self> {
        #[allow(deprecated)]
        Self::scan(header, false)
    }

    #[deprecated(note = "use StagedPackage::read(header), and set its field `strict` if need be")]
    pub fn scan(header: RecordHeader, strict: bool) -> Result<Self> {
        let stages = header
            .stages
            .iter()
            .map(|(folder, destination)| Stage::scan(folder, destination));
        Ok(Self {
            stages: stages.collect::<Result<_>>()?,
            header,
            strict,
        })
    }
}

impl Prefix {
    /// Returns the warnings.
    pub fn merge(&self, staged_package: StagedPackage) -> Result<Vec<String>> {
        if self.try_to_add(&staged_package)? {
            Ok(Vec::new())
        } else {
            self.merge_over(staged_package, &[])
        }
    }

    /// `interrupted` is what an earlier attempt may have written, in whole or in part.
    pub(crate) fn merge_over(
        &self,
        StagedPackage {
            mut header,
            stages,
            strict,
        }: StagedPackage,
        interrupted: &[Entry],
    ) -> Result<Vec<String>> {
        let (_gate, mut merge_state) = self.lock_exclusive();
        let merge_state = &mut *merge_state;
        let old = self.record_if_whole(&header.name)?;
        header.manual |= old.as_ref().is_some_and(|old| old.header.manual);
        let old_entries = old.as_ref().map_or(&[][..], |old| &old.entries);
        let mut previous = PreviousEntries::new();
        for entry in old_entries.iter().chain(interrupted) {
            previous.entry(&entry.path).or_default().push(entry);
        }
        let placed = Layout::of(&stages, &header, &previous, self, merge_state)?.placed;

        let mut differing: Vec<(&Placed, Content)> = Vec::new();
        let mut to_write: Vec<&Placed> = Vec::new();
        for item in placed.values() {
            let path = self.root.join(&item.entry.path);
            let there = if item.occupied {
                Content::at(&path)?
            } else {
                None
            };
            let was_ours = |there: &Content| {
                previous
                    .get(item.entry.path.as_path())
                    .is_some_and(|all| all.iter().any(|old| old.content == *there))
            };
            match there {
                Some(there) if there == item.entry.content => {
                    let has_mode = fs::lstat(&path)
                        .is_some_and(|meta| meta.mode() & 0o7777 == item.entry.mode);
                    to_write.extend(
                        (matches!(there, Content::File { .. }) && !has_mode && !item.entry.config)
                            .then_some(item),
                    );
                }
                Some(there) if item.entry.config && !was_ours(&there) => {}
                there => {
                    differing.extend(
                        there
                            .filter(|there| !there.is_dir())
                            .map(|there| (item, there)),
                    );
                    to_write.push(item);
                }
            }
        }

        let others = self.owners_in(
            merge_state,
            &differing
                .iter()
                .map(|(item, _)| item.entry.path.as_path())
                .collect(),
            &header.name,
        )?;
        let mut shared: IndexMap<&str, Vec<String>> = IndexMap::new();
        for (item, _) in &differing {
            for (owner, _) in others
                .get(&item.entry.path)
                .into_iter()
                .flatten()
                .filter(|(_, entry)| entry.content != item.entry.content)
            {
                shared
                    .entry(owner)
                    .or_default()
                    .push(item.entry.path.display().to_string());
            }
        }
        let clash = |(other, paths)| {
            format!(
                "{} and {other} install different content at {}",
                header.name,
                text::some_of(paths)
            )
        };
        let mut warnings: Vec<String> = shared.into_iter().map(clash).collect();
        if strict && !warnings.is_empty() {
            bail!("{} (--strict)", warnings.join("; "));
        }
        let torn: HashSet<&Path> = interrupted
            .iter()
            .map(|entry| entry.path.as_path())
            .collect();
        let mut saved = Vec::new();
        for (item, there) in &differing {
            let path = item.entry.path.as_path();
            if others
                .get(path)
                .is_some_and(|owners| owners.iter().any(|(_, entry)| entry.content == *there))
            {
                self.shadow(path, there)?;
            } else if !torn.contains(path)
                && !previous
                    .get(path)
                    .is_some_and(|all| all.iter().any(|old| old.content == *there))
            {
                saved.push(
                    self.save_users_file(&header.name, path)?
                        .display()
                        .to_string(),
                );
            }
        }
        if !saved.is_empty() {
            warnings.push(format!(
                "replaced {} that no package had installed so; kept as {}",
                text::count(saved.len(), "file"),
                text::some_of(&saved)
            ));
        }

        let entries = self.open_journal(merge_state, &mut header, &stages, &placed, &to_write)?;
        let is_kept = |old: &&Entry| {
            placed
                .get(&old.path)
                .is_some_and(|new| new.entry.content.is_dir() == old.content.is_dir())
        };
        let obsolete: Vec<&Entry> = old_entries
            .iter()
            .chain(interrupted)
            .filter(|old| !is_kept(old))
            .collect();
        warnings.extend(self.withdraw(merge_state, &header.name, &obsolete, &torn, &mut |_| {})?);
        Self::make_destinations(&stages)?;
        to_write.iter().try_for_each(|item| {
            write(
                &item.entry,
                &item.from,
                &self.root.join(&item.entry.path),
                item.occupied,
            )
        })?;
        self.close_journal(merge_state, &header, old_entries, &entries)?;
        Ok(warnings)
    }

    pub(crate) fn make_destinations(stages: &[Stage]) -> Result<()> {
        stages
            .iter()
            .filter(|stage| !stage.entries.is_empty())
            .try_for_each(|stage| fs::mkdirs(&stage.destination))
    }

    /// Completes the header, and writes the record to come. Returns its entries.
    pub(crate) fn open_journal(
        &self,
        merge_state: &mut MergeState,
        header: &mut RecordHeader,
        stages: &[Stage],
        placed: &IndexMap<PathBuf, Placed>,
        to_write: &[&Placed],
    ) -> Result<Vec<Entry>> {
        let entries: Vec<Entry> = placed.values().map(|item| item.entry.clone()).collect();
        if stages.iter().any(|stage| !stage.entries.is_empty()) {
            header.output = stage::output_digest(stages);
        }
        count(header, &entries);
        formats::RECORD.save_with(&self.journal_path(&header.name), header, &entries)?;
        merge_state
            .written
            .extend(to_write.iter().map(|item| owners::hash(&item.entry.path)));
        Ok(entries)
    }

    /// Makes the journal the package's record, once all its files are in place.
    pub(crate) fn close_journal(
        &self,
        merge_state: &mut MergeState,
        header: &RecordHeader,
        old: &[Entry],
        new: &[Entry],
    ) -> Result<()> {
        self.list(merge_state, header, true)?;
        self.queue_triggers(header)?;
        let (journal, record) = (
            self.journal_path(&header.name),
            self.record_path(&header.name),
        );
        std::fs::rename(&journal, &record)
            .or_else(|_| fs::mkdirs_for(&record).and_then(|()| fs::rename(&journal, &record)))?;
        self.changed(&header.name);
        if let Some(index) = &mut merge_state.index {
            index.remove(&header.name, old);
            index.add(&header.name, new);
        }
        Ok(())
    }

    /// Records a package that something else installed: those of its staged files that the prefix has.
    pub fn adopt(
        &self,
        StagedPackage {
            mut header, stages, ..
        }: StagedPackage,
    ) -> Result<()> {
        let ((_gate, mut merge_state), mut entries) = (self.lock_exclusive(), IndexMap::new());
        for stage in &stages {
            for staged in &stage.entries {
                let path = fs::resolve_parent(&stage.destination.join(&staged.path));
                if fs::lstat(&path).is_some_and(|meta| meta.is_dir() == staged.content.is_dir()) {
                    let path = self.relative(&path).to_owned();
                    entries.insert(
                        path.clone(),
                        Entry {
                            path,
                            ..staged.clone()
                        },
                    );
                }
            }
        }
        let entries: Vec<Entry> = entries.into_values().collect();
        if !entries.is_empty() {
            header.output = stage::output_digest(&stages);
        }
        count(&mut header, &entries);
        formats::RECORD.save_with(&self.record_path(&header.name), &header, &entries)?;
        self.changed(&header.name);
        merge_state
            .index
            .iter_mut()
            .for_each(|index| index.add(&header.name, &entries));
        Ok(())
    }

    pub(crate) fn shadow_path(&self, sha256: &str) -> PathBuf {
        self.store.shadowed_file(sha256)
    }

    /// Keeps another package's file, for when the one that covers it goes.
    fn shadow(&self, path: &Path, content: &Content) -> Result<()> {
        match content {
            Content::File { sha256, .. } if !self.shadow_path(sha256).exists() => {
                fs::mkdirs_for(&self.shadow_path(sha256))?;
                write(
                    &Entry {
                        path: path.into(),
                        content: content.clone(),
                        mode: 0o644,
                        config: false,
                    },
                    &self.root.join(path),
                    &self.shadow_path(sha256),
                    true,
                )
            }
            _ => Ok(()),
        }
    }

    fn save_users_file(&self, package: &str, path: &Path) -> Result<PathBuf> {
        let first = self
            .store
            .saved_files_dir(package)
            .join(path.strip_prefix("/").unwrap_or(path));
        let free = (1..).map(|number| fs::with_suffix(&first, &format!(".{number}")));
        let copy = [first.clone()]
            .into_iter()
            .chain(free)
            .find(|copy| fs::lstat(copy).is_none())
            .unwrap_or(first.clone());
        fs::mkdirs_for(&copy)?;
        fs::copy(&self.root.join(path), &copy, fs::Links::Keep)?;
        Ok(copy)
    }
}

fn count(header: &mut RecordHeader, entries: &[Entry]) {
    header.files = entries
        .iter()
        .filter(|entry| !entry.content.is_dir())
        .count();
    header.size = entries
        .iter()
        .map(|entry| {
            if let Content::File { size, .. } = entry.content {
                size
            } else {
                0
            }
        })
        .sum();
}

/// Puts one entry at `path`. A file that is there is replaced in one move, since a running build may be using it.
pub(crate) fn write(entry: &Entry, from: &Path, path: &Path, occupied: bool) -> Result<()> {
    let incoming = if occupied && !entry.content.is_dir() {
        path.with_file_name(INCOMING)
    } else {
        path.into()
    };
    if incoming != path {
        fs::remove(&incoming)?;
    }
    match &entry.content {
        Content::Dir => {
            if occupied && !path.is_dir() || path.is_symlink() {
                fs::remove(path)?;
            }
            fs::mkdirs(path)?;
            if entry.mode != 0o755 {
                fs::chmod(path, entry.mode | 0o700)?;
            }
        }
        Content::File { .. } => fs::copy_new_file(from, &incoming).at("install", path)?,
        Content::Link { target } => {
            std::os::unix::fs::symlink(target, &incoming).at("install", path)?
        }
        Content::Fifo => fs::mkfifo(&incoming, entry.mode)?,
    }
    if incoming != path {
        std::fs::rename(&incoming, path).at("install", path)
    } else {
        Ok(())
    }
}
