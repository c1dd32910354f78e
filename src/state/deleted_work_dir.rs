//! Lets the user delete the whole work directory without losing finished packages.
//!
//! A package without stamps normally starts again, since deleting its stamps is a way to ask for
//! that. But if every log is gone too, the user was freeing space, and the records tell which
//! packages are finished. The records are not trusted if the installed files are gone as well, as
//! after `rm -r *` in the prefix.

use super::history::History;
use super::install_evidence::holds_anything;
use super::stamps::StepStamps;
use crate::fingerprint::InputsSummary;
use crate::fs;
use crate::named::Named;
use crate::prefix::Prefix;
use crate::recipe::settings::Settings;
use crate::recipe::{Step, StepSet};
use anyhow::Result;
use std::collections::HashSet;

/// Marks the packages as finished again, or as not installed if the prefix has been emptied. Call
/// it before any log or stamp is written.
pub fn restore_stamps(settings: &Settings, prefix: &Prefix) -> Result<()> {
    if was_emptied(settings, prefix) {
        for name in prefix.installed_names()? {
            let stamps = StepStamps::new(&settings.store, &name);
            stamps.clear(StepSet::starting_at(Step::Install))?;
        }
    }

    let finished = finished_packages(settings, prefix);
    if finished.is_empty() {
        return Ok(());
    }

    fs::mkdirs(&settings.work_dir)?;
    for name in &finished {
        StepStamps::new(&settings.store, name).set(Step::Finish.name())?;
    }
    Ok(())
}

/// The packages whose last build was installed. Empty if the work directory still has logs or
/// stamps, or if the prefix was emptied.
pub(super) fn finished_packages(settings: &Settings, prefix: &Prefix) -> HashSet<String> {
    if settings.store.has_logs_or_state_files() || was_emptied(settings, prefix) {
        return HashSet::new();
    }

    let history = History::load(settings);
    let mut finished = HashSet::new();
    for name in prefix.installed_names().unwrap_or_default() {
        let last_build = history.0.get(&name);
        let has_failed = last_build.is_some_and(|timing| timing.failure.is_some());
        if !has_failed
            && is_record_of_last_build(settings, prefix, &name)
            && !has_lost_its_files(prefix, &name)
        {
            finished.insert(name);
        }
    }
    finished
}

/// Whether nothing is left of what packages have installed.
fn was_emptied(settings: &Settings, prefix: &Prefix) -> bool {
    if holds_anything(settings, prefix).unwrap_or(true) {
        return false;
    }
    let names = prefix.installed_names().unwrap_or_default();
    names.iter().any(|name| has_lost_its_files(prefix, name))
}

/// Whether all of the package's files are gone. Losing some proves nothing, since another package's
/// hook may have removed them.
fn has_lost_its_files(prefix: &Prefix, name: &str) -> bool {
    let Ok(Some(record)) = prefix.record(name) else {
        return false;
    };

    let entries = record.entries.iter();
    let mut files = entries.filter(|entry| !entry.content.is_dir()).peekable();
    files.peek().is_some() && files.all(|file| fs::lstat(&prefix.root.join(&file.path)).is_none())
}

/// Whether the record comes from the package's last build. A build stores its inputs when it begins
/// and its record when it installs, so their fingerprints must agree.
fn is_record_of_last_build(settings: &Settings, prefix: &Prefix, name: &str) -> bool {
    let Ok(Some(header)) = prefix.header(name) else {
        return false;
    };
    let Ok(Some(begun_with)) = InputsSummary::load(&settings.store.inputs(name)) else {
        return false;
    };
    header.fingerprint == begun_with.fingerprint
}
