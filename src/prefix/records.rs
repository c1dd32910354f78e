//! Opens a prefix, reads its records, and locks it against the other threads' changes.

use super::merge_state::MergeState;
use super::record::{Record, RecordHeader};
use crate::fs;
use crate::recipe::settings::Settings;
use crate::store::Stored;
use crate::store::{Damaged, Store, formats};
use crate::sync::lock;
use anyhow::{Result, anyhow};
use foldhash::HashMap;
use indexmap::IndexMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{
    Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard,
};
use std::time::SystemTime;

/// The directory that packages are installed into, with the records of what it holds.
pub struct Prefix {
    /// The prefix's path, with links resolved.
    pub root: PathBuf,
    pub(crate) store: Store,
    headers: Mutex<HashMap<String, Arc<CachedHeader>>>,
    generation: AtomicUsize,
    /// The lock that every change holds throughout, and takes before `merge_state`. Only additions
    /// share it.
    gate: RwLock<()>,
    pub(super) merge_state: Mutex<MergeState>,
}

/// A cached header. It is filled while the map is unlocked. A change to the record removes the
/// entry from the map, so a header that was read just before the change is never found again.
type CachedHeader = OnceLock<Option<Arc<RecordHeader>>>;

/// While this is held, no other thread changes the prefix.
pub(super) struct ExclusiveAccess<'a> {
    pub state: MutexGuard<'a, MergeState>,
    _gate: RwLockWriteGuard<'a, ()>,
}

impl Prefix {
    pub fn open(settings: &Settings) -> Self {
        Self {
            root: fs::resolve(&settings.prefix),
            store: settings.store.clone(),
            headers: Mutex::default(),
            generation: AtomicUsize::new(0),
            gate: RwLock::default(),
            merge_state: Mutex::default(),
        }
    }

    /// The record path of `path`: relative to the prefix if it lies inside, and otherwise absolute.
    pub fn relative<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.root).unwrap_or(path)
    }

    /// The installed packages.
    pub fn installed_names(&self) -> Result<Vec<String>> {
        let mut names = fs::names(&self.store.records_dir())?;
        names.retain(|name| !name.starts_with('.'));
        Ok(names)
    }

    /// Whether the package is installed.
    pub fn has(&self, name: &str) -> bool {
        self.store.record(name).exists()
    }

    /// When the package's record was last written.
    pub fn recorded_at(&self, name: &str) -> Option<SystemTime> {
        let meta = self.store.record(name).metadata().ok()?;
        meta.modified().ok()
    }

    /// The first line of the package's record. It is read only once.
    pub fn header(&self, name: &str) -> Result<Option<Arc<RecordHeader>>> {
        let cached = lock(&self.headers).entry(name.into()).or_default().clone();
        if let Some(header) = cached.get() {
            return Ok(header.clone());
        }

        let header = formats::RECORD.load(&self.store.record(name))?;
        Ok(cached.get_or_init(|| header.map(Arc::new)).clone())
    }

    /// The header of each installed package, by its name.
    pub fn headers(&self) -> Result<IndexMap<String, Arc<RecordHeader>>> {
        let mut headers = IndexMap::new();
        for name in self.installed_names()? {
            if let Some(header) = self.header(&name).map_err(say_how_to_mend)? {
                headers.insert(name, header);
            }
        }
        Ok(headers)
    }

    pub fn record(&self, name: &str) -> Result<Option<Record>> {
        Record::load(&self.store.record(name)).map_err(say_how_to_mend)
    }

    /// As [`Self::record`], but a damaged record gives `None`.
    pub fn record_if_whole(&self, name: &str) -> Result<Option<Record>> {
        let stored = Stored::classify(Record::load(&self.store.record(name)))?;
        Ok(stored.present())
    }

    /// Rewrites the first line of a package's record.
    pub fn amend(&self, name: &str, change: impl FnOnce(&mut RecordHeader)) -> Result<()> {
        let _access = self.lock_exclusive();
        let Some(mut record) = self.record(name)? else {
            return Ok(());
        };

        change(&mut record.header);
        record.save(&self.store.record(name))?;
        self.forget_header(name);
        Ok(())
    }

    /// Drops the cached header. Call it whenever the package's record has been written or removed.
    pub(super) fn forget_header(&self, name: &str) {
        lock(&self.headers).remove(name);
        self.generation.fetch_add(1, Ordering::SeqCst);
    }

    /// A counter that grows whenever this process writes or removes a record.
    pub fn generation(&self) -> usize {
        self.generation.load(Ordering::SeqCst)
    }

    /// Waits until no other change is under way.
    pub(super) fn lock_exclusive(&self) -> ExclusiveAccess<'_> {
        let gate = self.gate.write().unwrap_or_else(PoisonError::into_inner);
        ExclusiveAccess {
            state: lock(&self.merge_state),
            _gate: gate,
        }
    }

    /// Waits until no change is under way but other additions.
    pub(super) fn lock_for_addition(&self) -> RwLockReadGuard<'_, ()> {
        self.gate.read().unwrap_or_else(PoisonError::into_inner)
    }
}

fn say_how_to_mend(error: anyhow::Error) -> anyhow::Error {
    let Some(Damaged(path)) = error.downcast_ref() else {
        return error;
    };
    let package = fs::file_name(path);
    anyhow!("{error}; `crossmill install {package}` writes it again")
}
