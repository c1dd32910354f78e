//! Lets the user delete the whole work directory without losing what is finished.
//!
//! A package without state files starts again, since deleting them is a way to ask for that. But
//! with every log gone too, space was freed, and the records tell what is finished.

use super::history::History;
use super::stamps::StepStamps;
use crate::fingerprint::InputsSummary;
use crate::fs;
use crate::named::Named;
use crate::prefix::Prefix;
use crate::recipe::Step;
use crate::recipe::settings::Settings;
use anyhow::Result;
use std::collections::HashSet;

/// Marks the packages as finished again. Call it before any log or state file is written.
pub fn restore_stamps(settings: &Settings, prefix: &Prefix) -> Result<()> {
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

/// The packages whose last build was installed. None, if builds have left files to tell.
pub(super) fn finished_packages(settings: &Settings, prefix: &Prefix) -> HashSet<String> {
    if settings.store.has_logs_or_state_files() {
        return HashSet::new();
    }

    let history = History::load(settings);
    let mut finished = HashSet::new();
    for name in prefix.installed_names().unwrap_or_default() {
        let last_build = history.0.get(&name);
        let has_failed = last_build.is_some_and(|timing| timing.failure.is_some());
        if !has_failed && is_record_of_last_build(settings, prefix, &name) {
            finished.insert(name);
        }
    }
    finished
}

/// A build stores its inputs when it begins, and its record when it installs.
fn is_record_of_last_build(settings: &Settings, prefix: &Prefix, name: &str) -> bool {
    let Ok(Some(header)) = prefix.header(name) else {
        return false;
    };
    let Ok(Some(begun_with)) = InputsSummary::load(&settings.store.inputs(name)) else {
        return false;
    };
    header.fingerprint == begun_with.fingerprint
}
