//! The lock that allows changing a prefix. Taking it also recovers from a killed run.

use crate::error::PathContext;
use crate::fs::lock::FileLock;
use crate::prefix::Prefix;
use crate::prefix::prefix_copy::PrefixCopy;
use crate::process::supervisor::{self, RUN_MARKER};
use crate::recipe::{Step, StepSet, Tree};
use crate::state::deleted_work_dir;
use crate::state::stamps::StepStamps;
use crate::state::work_dir_owner;
use crate::{text, time};
use anyhow::{Context, Result, bail};
use std::io::Write;
use std::path::Path;
use std::process;

/// The lock on a prefix, which is released when this is dropped.
pub struct PrefixLock {
    /// `None` if the process that started this process holds it.
    _lock: Option<FileLock>,
    run_id: String,
}

impl PrefixLock {
    /// Fails at once if another process holds the lock.
    pub fn acquire(tree: &Tree, prefix: &Prefix) -> Result<Self> {
        let path = tree.settings.store.lock_file();
        let Some(lock) = FileLock::try_acquire(&path)? else {
            let holder = read_holder(&path);
            let process = holder.split('-').next().unwrap_or_default();
            bail!(
                "another build (process {process}) is in progress in {}; it holds {}",
                tree.settings.prefix.display(),
                path.display()
            );
        };
        work_dir_owner::claim(&tree.settings)?;
        take_over_from_last_holder(&path);

        let milliseconds = (time::now() * 1e3) as u64;
        let run_id = format!("{}-{milliseconds}", process::id());
        write_holder(&lock, &path, &run_id)?;

        if let Some(warning) = PrefixCopy::discard_abandoned(&tree.settings)? {
            log::warn!("{warning}");
        }
        deleted_work_dir::restore_stamps(&tree.settings, prefix)?;
        recover_interrupted_changes(tree, prefix)?;
        Ok(Self {
            _lock: Some(lock),
            run_id,
        })
    }

    /// The parent's lock, for the build that `reproduce` starts as a part of its own run.
    pub(super) fn of_parent(tree: &Tree) -> Result<Self> {
        let run_id = tree.request.caller_env.get(RUN_MARKER);
        Ok(Self {
            _lock: None,
            run_id: run_id
                .context("--in-stand-in is only for `reproduce`")?
                .clone(),
        })
    }

    /// Names this run, in the lock's file and in the environment of every child.
    pub fn run_id(&self) -> &str {
        &self.run_id
    }
}

fn read_holder(path: &Path) -> String {
    let text = text::read_or_empty(path).unwrap_or_default();
    text.trim().to_owned()
}

fn write_holder(lock: &FileLock, path: &Path, run_id: &str) -> Result<()> {
    let mut file = lock.file();
    // Truncate only a file that is not empty: ext4 flushes a truncated file when it is closed,
    // which would delay every exit.
    if file.metadata().at("read", path)?.len() > 0 {
        file.set_len(0).at("write", path)?;
    }
    writeln!(file, "{run_id}").at("write", path)
}

/// Ends the processes of a killed run, whose id is still in the file. Only crossmill's ids have a
/// dash.
fn take_over_from_last_holder(path: &Path) {
    let holder = read_holder(path);
    if holder.contains('-') {
        let ended = supervisor::sweep(&holder);
        if ended > 0 {
            log::warn!("ended what a killed build had left running ({ended} in all)");
        }
    } else if !holder.is_empty() {
        log::warn!("took over {} from midipix_build", path.display());
    }
}

fn recover_interrupted_changes(tree: &Tree, prefix: &Prefix) -> Result<()> {
    let mark_as_not_installed = |package: &str| {
        let stamps = StepStamps::new(&tree.settings.store, package);
        stamps.clear(StepSet::starting_at(Step::InstallClean))
    };
    for note in prefix.recover(&mark_as_not_installed)? {
        log::warn!("{note}");
    }
    Ok(())
}
