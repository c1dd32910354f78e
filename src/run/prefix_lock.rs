//! The right to change a prefix. Whoever gets it first settles what a killed run left behind.

use crate::error::PathContext;
use crate::fs::lock::FileLock;
use crate::prefix::Prefix;
use crate::process::supervisor;
use crate::recipe::{Step, StepSet, Tree};
use crate::state::stamps::StepStamps;
use crate::{text, time};
use anyhow::{Context, Result};
use std::io::Write;

pub struct PrefixLock {
    _lock: FileLock,
    /// Names this run, in the lock's file and in the environment of every child.
    pub run: String,
}

impl PrefixLock {
    pub fn acquire(tree: &Tree, prefix: &Prefix) -> Result<Self> {
        let path = tree.settings.store.lock_file();
        let holder = || {
            text::read_or_empty(&path)
                .unwrap_or_default()
                .trim()
                .to_owned()
        };
        let lock = FileLock::try_acquire(&path)?.with_context(|| {
            let holder = holder();
            let process = holder.split('-').next().unwrap_or_default();
            format!(
                "another build (process {process}) is in progress in {}; it holds {}",
                tree.settings.prefix.display(),
                path.display()
            )
        })?;
        match holder().as_str() {
            "" => {}
            earlier if earlier.contains('-') => match supervisor::sweep(earlier) {
                0 => {}
                ended => log::warn!("ended what a killed build had left running ({ended} in all)"),
            },
            _ => log::warn!("took over {} from midipix_build", path.display()),
        }
        let run = format!("{}-{}", std::process::id(), (time::now() * 1e3) as u64);
        // ext4 writes a truncated file to the disk when it is closed, which would hold up every exit.
        if lock.file().metadata().at("read", &path)?.len() > 0 {
            lock.file().set_len(0).at("write", &path)?;
        }
        writeln!(lock.file(), "{run}").at("write", &path)?;
        let unmark = |package: &str| {
            StepStamps {
                work_dir: &tree.settings.work_dir,
                package,
            }
            .clear(StepSet::starting_at(Step::InstallClean))
        };
        prefix
            .recover(&unmark)?
            .iter()
            .for_each(|note| log::warn!("{note}"));
        Ok(Self { _lock: lock, run })
    }
}
