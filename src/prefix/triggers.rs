//! Commands that packages ask for, which run once after all installing and removing.
//! They are queued on disk, so that an interrupted run still owes them.

use super::Prefix;
use super::record::RecordHeader;
use crate::fs;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env, log_file};
use crate::stop;
use crate::store::formats;
use anyhow::Result;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Trigger {
    command: String,
    prefix: PathBuf,
}

impl Prefix {
    fn queued(&self) -> Result<IndexSet<Trigger>> {
        Ok(formats::TRIGGERS
            .load(&self.store.trigger_queue())?
            .unwrap_or_default())
    }

    pub(crate) fn queue_triggers(&self, header: &RecordHeader) -> Result<()> {
        if header.triggers.is_empty() {
            return Ok(());
        }
        let mut queue = self.queued()?;
        queue.extend(header.triggers.iter().map(|command| Trigger {
            command: command.clone(),
            prefix: header.prefix.clone(),
        }));
        formats::TRIGGERS.save(&self.store.trigger_queue(), &queue)
    }

    /// Returns a message for each one that failed. Those stay queued while an installed package asks for them.
    pub fn run_triggers(&self, env: &Env, log_path: &Path) -> Result<Vec<String>> {
        let queue = self.queued()?;
        if queue.is_empty() {
            return Ok(Vec::new());
        }
        fs::mkdirs_for(log_path)?;
        let (log, mut failures, mut owed) = (LogFile::create(log_path)?, Vec::new(), Vec::new());
        for trigger in queue {
            let mark = log.mark();
            let command = Command::new("/bin/sh", env, &trigger.prefix)
                .env("PREFIX", trigger.prefix.to_string_lossy());
            if let Err(error) = command.args(["-c", &trigger.command]).run(&log) {
                stop::checkpoint()?;
                let said = log_file::tail(log_path, mark, 1).concat();
                failures.push(format!(
                    "the trigger `{}` failed: {error:#}: {said}",
                    trigger.command
                ));
                if self
                    .headers()?
                    .values()
                    .any(|header| header.triggers.contains(&trigger.command))
                {
                    owed.push(trigger);
                }
            }
        }
        let path = self.store.trigger_queue();
        if owed.is_empty() {
            fs::remove(&path)?
        } else {
            formats::TRIGGERS.save(&path, &owed)?
        }
        Ok(failures)
    }
}
