//! Commands that packages ask for, which run once after all installing and removing.
//!
//! They are queued on disk, so that the next run makes up for an interrupted run.

use super::record::RecordHeader;
use super::records::Prefix;
use crate::process::log_file::{self, LogFile};
use crate::process::{Command, Env};
use crate::store::{Stored, formats};
use crate::{fs, stop};
use anyhow::Result;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Trigger {
    command: String,
    /// The `PREFIX` of the package that asked for it.
    prefix: PathBuf,
}

impl Prefix {
    /// Runs the queued triggers, and returns a message for each failure. A failed trigger stays
    /// queued for as long as an installed package asks for it.
    pub fn run_triggers(&self, env: &Env, log_path: &Path) -> Result<Vec<String>> {
        let queue = self.queued_triggers()?;
        if queue.is_empty() {
            return Ok(Vec::new());
        }
        fs::mkdirs_for(log_path)?;
        let log = LogFile::create(log_path)?;

        let mut failures = Vec::new();
        let mut to_retry = IndexSet::new();
        for trigger in queue {
            let log_start = log.mark();
            let Err(error) = trigger.run(env, &log) else {
                continue;
            };
            stop::checkpoint()?;

            let command = &trigger.command;
            let last_line = log_file::tail(log_path, log_start, 1).concat();
            failures.push(format!(
                "the trigger `{command}` failed: {error:#}: {last_line}"
            ));
            if self.is_still_wanted(&trigger)? {
                to_retry.insert(trigger);
            }
        }

        self.save_triggers(&to_retry)?;
        Ok(failures)
    }

    /// Queues the triggers of a package that has been installed or removed.
    pub(super) fn queue_triggers(&self, header: &RecordHeader) -> Result<()> {
        if header.triggers.is_empty() {
            return Ok(());
        }

        let mut queue = self.queued_triggers()?;
        queue.extend(triggers_of(header));
        self.save_triggers(&queue)
    }

    fn queued_triggers(&self) -> Result<IndexSet<Trigger>> {
        match Stored::classify(formats::TRIGGERS.load(&self.store.trigger_queue()))? {
            Stored::Present(queue) => Ok(queue),
            Stored::Missing => Ok(IndexSet::new()),
            Stored::Damaged => self.queue_every_trigger(),
        }
    }

    /// Queues the triggers of all installed packages, since a damaged queue may have held any of
    /// them.
    fn queue_every_trigger(&self) -> Result<IndexSet<Trigger>> {
        let path = self.store.trigger_queue();
        log::warn!("{} is damaged, so every trigger runs", path.display());

        let mut queue = IndexSet::new();
        for name in self.installed_names()? {
            if let Ok(Some(header)) = self.header(&name) {
                queue.extend(triggers_of(&header));
            }
        }
        self.save_triggers(&queue)?;
        Ok(queue)
    }

    fn save_triggers(&self, queue: &IndexSet<Trigger>) -> Result<()> {
        let path = self.store.trigger_queue();
        if queue.is_empty() {
            fs::remove(&path)
        } else {
            formats::TRIGGERS.save(&path, queue)
        }
    }

    fn is_still_wanted(&self, trigger: &Trigger) -> Result<bool> {
        let headers = self.headers()?;
        let mut commands = headers.values().flat_map(|header| &header.triggers);
        Ok(commands.any(|command| *command == trigger.command))
    }
}

fn triggers_of(header: &RecordHeader) -> impl Iterator<Item = Trigger> {
    header.triggers.iter().map(|command| Trigger {
        command: command.clone(),
        prefix: header.prefix.clone(),
    })
}

impl Trigger {
    fn run(&self, env: &Env, log: &LogFile) -> Result<()> {
        Command::new("/bin/sh", env, &self.prefix)
            .env("PREFIX", self.prefix.to_string_lossy())
            .args(["-c", &self.command])
            .run(log)
    }
}
