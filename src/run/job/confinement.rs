//! The sandboxes that a job's commands run in, and what becomes of the files that they capture.

use super::attempt::{Body, JobAttempt};
use super::halt::{Attempted, Halt, StartOverReason};
use crate::isolate::{self, Capture, View, ViewRequest, ViewWrites, system_guard};
use crate::plan::{Demand, Reason};
use crate::process::sandbox::{Sandbox, SandboxNetwork, SandboxPlan};
use crate::recipe::{Step, StepSet};
use crate::steps::{self, StepContext};
use crate::store::Stored;
use crate::toolchain::ConfigScripts;
use anyhow::Result;
use std::sync::Arc;

/// The sandboxes of one job. The default has none.
#[derive(Default)]
pub struct Confinement {
    /// The sandbox for the steps up to `fetch_download`.
    for_downloading: Option<Arc<Sandbox>>,
    for_building: Option<Arc<Sandbox>>,
    view: Option<Arc<View>>,
}

impl Confinement {
    /// Makes the sandboxes. The package's directories must exist.
    pub fn set_up(attempt: JobAttempt, context: &StepContext) -> Result<Self> {
        let shared = context.shared;
        let writes = if attempt.work.is_only_tests() {
            ViewWrites::Discarded
        } else {
            ViewWrites::Captured
        };
        let request = ViewRequest {
            id: attempt.job.package,
            vars: &context.vars,
            env: &context.env,
            writes,
        };

        let mut plan = SandboxPlan::default();
        let mut for_downloading = None;
        if attempt.package.extras.expects_real_root {
            plan.mounts = system_guard::mounts(shared.tree, &request)?;
            for_downloading = guard_system(attempt, &mut plan);
        }

        if attempt.is_isolated() {
            take_over_installed_files(attempt, context)?;
            let isolator = &attempt.context.isolator;
            let view = Arc::new(isolator.view(shared.tree, shared.prefix, &request)?);

            let mut toolchain = context.toolchain();
            toolchain.sandbox = Some(&view.sandbox);
            ConfigScripts::keep_visible(&toolchain)?;
            return Ok(Self {
                for_downloading,
                for_building: Some(view.sandbox.clone()),
                view: Some(view),
            });
        }

        let mut for_building = for_downloading.clone();
        if shared.options.no_network {
            plan.network = SandboxNetwork::Private;
            for_building = Some(Arc::new(Sandbox::create(&plan)?));
        }
        Ok(Self {
            for_downloading,
            for_building,
            view: None,
        })
    }

    /// Selects the sandbox of `step` for the commands that follow.
    pub fn enter(&self, step: Step, context: &mut StepContext) {
        if step <= Step::FetchDownload {
            context.sandbox = self.for_downloading.clone();
            context.view = None;
        } else {
            context.sandbox = self.for_building.clone();
            context.view = self.view.clone();
        }
    }
}

/// Merges an isolated package's capture into the prefix, if that is due after `step`. `has_hooks`
/// says whether the step has any hooks.
pub fn merge_capture_after(
    step: Step,
    has_hooks: bool,
    attempt: JobAttempt,
    context: &mut StepContext,
) -> Result<()> {
    let is_due = match step {
        _ if context.view.is_none() => false,
        Step::Install => !context.is_recorded,
        Step::InstallRpm | Step::Clean => has_hooks && attempt.capture().has_files(),
        _ => false,
    };
    if is_due {
        steps::merge_captured_files(context)?;
    }
    Ok(())
}

/// Notes `step` as the writer of the captured files, if they are the first.
pub fn note_capture_after(step: Step, attempt: JobAttempt, context: &StepContext) -> Result<()> {
    match context.view {
        Some(_) => attempt.capture().after_step(step),
        None => Ok(()),
    }
}

/// Gives the package a record even if the built-in step `install` did not run.
pub fn ensure_record(attempt: JobAttempt, context: &mut StepContext) -> Result<()> {
    if context.is_recorded {
        return Ok(());
    }

    let work = attempt.work;
    let is_built_anew = attempt.is_fresh() && !work.keep.contains(Step::Finish);
    let was_to_install = is_built_anew || work.steps.contains(Step::Install);
    let needs_record = was_to_install || !context.shared.prefix.has(&attempt.package.name);
    let finishes_capture = work.steps.contains(Step::Finish) && attempt.capture().has_files();

    if context.view.is_some() && (needs_record || finishes_capture) {
        steps::merge_captured_files(context)?;
    } else if needs_record {
        steps::record_as_it_stands(context)?;
    }
    context.is_recorded = true;
    Ok(())
}

/// Makes the sandbox that protects the system's directories. Without namespaces it warns, and
/// removes the mounts from the plan.
fn guard_system(attempt: JobAttempt, plan: &mut SandboxPlan) -> Option<Arc<Sandbox>> {
    match Sandbox::create(plan) {
        Ok(sandbox) => Some(Arc::new(sandbox)),
        Err(reason) => {
            attempt.warn(format!(
                "its scripts were written for a real root, and may change /etc or /usr: \
                 this system refuses the namespaces that prevent it ({reason:#})"
            ));
            plan.mounts.clear();
            None
        }
    }
}

/// Fills the view with the package's installed files, for a job that starts after `install`.
fn take_over_installed_files(attempt: JobAttempt, context: &StepContext) -> Result<()> {
    let work = attempt.work;
    let hooks = &attempt.package.hooks;
    let capture = attempt.capture();

    let is_past_install = !work.steps.overlaps(StepSet::through(Step::Install))
        && hooks.has_hook_in(StepSet::starting_at(Step::InstallRpm));
    let goes_on = !attempt.is_fresh() && (is_past_install || attempt.body == Body::AllHook);
    if !goes_on || work.is_only_tests() || capture.has_files() {
        return Ok(());
    }

    let prefix = context.shared.prefix;
    let installed = prefix.header(&attempt.package.name)?;
    if installed.is_some_and(|header| header.fingerprint == context.fingerprint) {
        capture.start_from_installed(prefix)?;
    }
    Ok(())
}

/// Discards the files that earlier jobs captured, unless this job continues from them.
pub fn settle_captured_files(attempt: JobAttempt) -> Attempted<()> {
    let capture = attempt.capture();
    let work = attempt.work;
    if attempt.is_fresh() {
        capture.discard()?;
        return Ok(prepare_plain_build(attempt)?);
    }
    if !capture.has_files() {
        capture.discard()?;
        return Ok(save_edited_files(attempt)?);
    }

    let has_own_steps = attempt.body == Body::Steps;
    let is_restart = has_own_steps && !matches!(work.reason, Reason::Resumes(_));
    if is_restart && writes_all_again(attempt, capture)? {
        capture.discard()?;
        return Ok(prepare_plain_build(attempt)?);
    }

    // Start over if a restart would keep captured files: some are stale, and others came from a
    // step that will not run again.
    let stages_again = work.steps.overlaps(StepSet::through(Step::InstallLibs));
    if is_restart && stages_again && attempt.job.demand == Demand::AsNeeded {
        return Err(Halt::StartOver(StartOverReason::StaleCapture));
    }

    if has_own_steps && work.steps.contains(Step::Install) {
        capture.undo_install()?;
    }
    Ok(capture.undo_deletions()?)
}

/// Removes the files that an isolated build captured, before a plain build writes them again.
///
/// The record lists those files. A plain build's hooks would find them and add to them, and its
/// merge would then remove them.
fn prepare_plain_build(attempt: JobAttempt) -> Result<()> {
    save_edited_files(attempt)?;

    let prefix = attempt.context.shared.prefix;
    let name = &attempt.package.name;
    let header = Stored::classify(prefix.header(name))?.present();
    let mut stages = header.iter().flat_map(|header| &header.stages);
    let was_captured = stages.any(|(stage, _)| *stage == attempt.capture().stage_dir());

    if was_captured && !attempt.is_isolated() {
        for warning in prefix.remove_files_only(name)? {
            attempt.warn(warning);
        }
    }
    Ok(())
}

/// Saves the installed files that the user has changed. A merge does that by itself, but the hooks
/// of a plain build may overwrite them.
fn save_edited_files(attempt: JobAttempt) -> Result<()> {
    let hooks = &attempt.package.hooks;
    let runs_hooks = hooks.code.is_group_recipe && hooks.has_hook_in(attempt.work.steps);
    if !runs_hooks || attempt.is_isolated() || attempt.work.is_only_tests() {
        return Ok(());
    }

    let prefix = attempt.context.shared.prefix;
    if let Some(warning) = prefix.save_edited_files(&attempt.package.name)? {
        attempt.warn(warning);
    }
    Ok(())
}

/// Discards the captured files along with the stage, unless staging again would not bring them
/// back.
pub fn clean_captured_files(attempt: JobAttempt) -> Result<()> {
    let capture = attempt.capture();
    let first_writer = capture.first_writer()?;
    let has_early_writes = first_writer.is_some_and(|step| step < Step::InstallClean);
    if has_early_writes && attempt.body == Body::Steps {
        return Ok(());
    }
    capture.discard()
}

fn writes_all_again(attempt: JobAttempt, capture: Capture) -> Result<bool> {
    let Some(first_writer) = capture.first_writer()? else {
        // The step that wrote them was killed, so it has yet to run.
        return Ok(true);
    };

    // A hand-picked step may run on top of its old results, and so write nothing.
    let starts_clean = attempt.job.demand == Demand::AsNeeded || first_writer >= Step::InstallClean;
    Ok(starts_clean && attempt.work.steps.contains(first_writer))
}

/// The hints for a failure that isolation or the system guard may have caused. `lines` are the
/// failed step's output.
pub fn explain_failure(attempt: JobAttempt, lines: &[String]) -> Vec<String> {
    let shared = &attempt.context.shared;
    if attempt.is_isolated() {
        return isolate::advice::explain(shared.tree, shared.prefix, attempt.job.package, lines);
    }
    if attempt.package.extras.expects_real_root {
        return Vec::from_iter(isolate::advice::explain_refused_write(
            attempt.package,
            lines,
        ));
    }
    Vec::new()
}
