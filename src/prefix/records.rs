//! Reads and writes the records of one prefix.

use super::owners::Index;
use super::record::{Record, RecordHeader};
use crate::fs;
use crate::recipe::package::DependencyKind;
use crate::recipe::settings::Settings;
use crate::store::Damaged;
use crate::store::formats;
use crate::sync::lock;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::collections::HashMap;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{
    Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard,
};

/// Is filled without a lock, and dropped from the map when the record changes.
type Slot = OnceLock<Option<Arc<RecordHeader>>>;

pub struct Prefix {
    /// With links resolved.
    pub root: PathBuf,
    pub(crate) store: crate::store::Store,
    headers: Mutex<HashMap<String, Arc<Slot>>>,
    /// Held for the whole of every change, and taken before `books`. Only additions share it.
    gate: RwLock<()>,
    pub(crate) merge_state: Mutex<MergeState>,
}

#[derive(Default)]
pub(crate) struct MergeState {
    /// Built when a path's owners are first needed.
    pub index: Option<Index>,
    /// The hashes of the paths that this process wrote, or is writing.
    pub written: HashSet<u64>,
    pub lists: HashMap<&'static str, IndexSet<String>>,
}

impl Prefix {
    pub fn open(settings: &Settings) -> Self {
        Self {
            root: fs::resolve(&settings.prefix),
            store: settings.store.clone(),
            headers: Mutex::default(),
            gate: RwLock::default(),
            merge_state: Mutex::default(),
        }
    }

    pub(crate) fn shared_gate(&self) -> RwLockReadGuard<'_, ()> {
        self.gate.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until no other change is under way.
    pub(crate) fn lock_exclusive(&self) -> (RwLockWriteGuard<'_, ()>, MutexGuard<'_, MergeState>) {
        (
            self.gate.write().unwrap_or_else(PoisonError::into_inner),
            lock(&self.merge_state),
        )
    }

    pub(crate) fn record_path(&self, name: &str) -> PathBuf {
        self.store.records_dir().join(name)
    }

    /// A path as records hold it.
    pub fn relative<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.root).unwrap_or(path)
    }

    pub fn names(&self) -> Result<Vec<String>> {
        Ok(fs::names(&self.store.records_dir())?
            .into_iter()
            .filter(|name| !name.starts_with('.'))
            .collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.record_path(name).exists()
    }

    /// When the package's record was last written.
    pub fn recorded_at(&self, name: &str) -> Option<std::time::SystemTime> {
        self.record_path(name)
            .metadata()
            .and_then(|meta| meta.modified())
            .ok()
    }

    pub fn header(&self, name: &str) -> Result<Option<Arc<RecordHeader>>> {
        if let Some(known) = lock(&self.headers).get(name).and_then(|slot| slot.get()) {
            return Ok(known.clone());
        }
        let slot = lock(&self.headers).entry(name.into()).or_default().clone();
        let header = formats::RECORD.load(&self.record_path(name))?.map(Arc::new);
        Ok(slot.get_or_init(|| header).clone())
    }

    pub fn headers(&self) -> Result<IndexMap<String, Arc<RecordHeader>>> {
        let mut headers = IndexMap::new();
        for name in self.names()? {
            headers.extend(
                self.header(&name)
                    .map_err(how_to_mend)?
                    .map(|header| (name, header)),
            );
        }
        Ok(headers)
    }

    pub fn record(&self, name: &str) -> Result<Option<Record>> {
        Record::load(&self.record_path(name)).map_err(how_to_mend)
    }

    /// For work that must go on without a damaged record.
    pub(crate) fn record_if_whole(&self, name: &str) -> Result<Option<Record>> {
        Record::load(&self.record_path(name)).or_else(|error| {
            if error.is::<Damaged>() {
                Ok(None)
            } else {
                Err(error)
            }
        })
    }

    pub(crate) fn changed(&self, name: &str) {
        lock(&self.headers).remove(name);
    }

    /// Rewrites the first line of a package's record.
    pub fn amend(&self, name: &str, change: impl FnOnce(&mut RecordHeader)) -> Result<()> {
        let _alone = self.lock_exclusive();
        if let Some(mut record) = self.record(name)? {
            change(&mut record.header);
            formats::RECORD.save_with(&self.record_path(name), &record.header, &record.entries)?;
            self.changed(name);
        }
        Ok(())
    }

    /// What goes when `names` go, each with the reason: they, what needs them to run, and then the automatic
    /// dependencies of those that nothing else needs. Dependants come first.
    pub fn removal_set(&self, names: &[String]) -> Result<Vec<(String, String)>> {
        let headers = self.headers()?;
        let mut going: IndexMap<&str, String> = names
            .iter()
            .map(|name| (name.as_str(), "asked for".into()))
            .collect();
        let runs_with = |header: &RecordHeader, name: &str| {
            header
                .built_with
                .iter()
                .any(|with| with.name == name && with.need == DependencyKind::Run)
        };
        let mut next = 0;
        while let Some((&name, _)) = going.get_index(next) {
            for user in headers.values().filter(|header| runs_with(header, name)) {
                going
                    .entry(&user.name)
                    .or_insert_with(|| format!("depends on {name}"));
            }
            next += 1;
        }
        going.reverse();
        loop {
            let used = going
                .keys()
                .filter_map(|name| headers.get(*name))
                .flat_map(|header| &header.built_with);
            let is_needed = |name: &str| {
                headers.values().any(|other| {
                    !going.contains_key(other.name.as_str())
                        && other.built_with.iter().any(|with| with.name == name)
                })
            };
            let is_orphan = |header: &&Arc<RecordHeader>| {
                !header.manual
                    && !going.contains_key(header.name.as_str())
                    && !is_needed(&header.name)
            };
            let Some(orphan) = used
                .filter_map(|with| headers.get(&with.name))
                .find(is_orphan)
            else {
                break;
            };
            going.insert(&orphan.name, "no longer needed".into());
        }
        Ok(going
            .into_iter()
            .map(|(name, why)| (name.into(), why))
            .collect())
    }

    /// The automatic packages that nothing needs in order to run.
    pub fn build_only(&self) -> Result<Vec<String>> {
        let headers = self.headers()?;
        let mut needed: IndexSet<&str> = headers
            .values()
            .filter(|header| header.manual)
            .map(|header| header.name.as_str())
            .collect();
        let mut next = 0;
        while let Some(&name) = needed.get_index(next) {
            let uses = headers
                .get(name)
                .into_iter()
                .flat_map(|header| &header.built_with);
            needed.extend(
                uses.filter(|with| with.need == DependencyKind::Run)
                    .map(|with| with.name.as_str()),
            );
            next += 1;
        }
        Ok(headers
            .keys()
            .filter(|name| !needed.contains(name.as_str()))
            .cloned()
            .collect())
    }
}

fn how_to_mend(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref::<Damaged>() {
        Some(Damaged(path)) => anyhow::anyhow!(
            "{error}; `crossmill install {}` writes it again",
            fs::file_name(path)
        ),
        None => error,
    }
}
