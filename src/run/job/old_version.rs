//! Hides a package's installed version from its build.

use super::attempt::{Body, JobAttempt};
use crate::prefix::PrunedView;
use crate::process::sandbox::SandboxNetwork;
use crate::recipe::{Step, StepSet};
use crate::state::hiding_request;
use crate::steps::StepContext;
use anyhow::Result;

/// The last step that may compile, since libtool links again while it stages.
const LAST_COMPILING_STEP: Step = Step::InstallLibs;

/// How the old version is hidden. Files that were moved come back when this is dropped.
pub enum OldVersion<'a> {
    /// Nothing is hidden: there is no old version, or the job cannot see it, or compiles nothing.
    Harmless,
    LeftOutOfView(PrunedView),
    /// The files of the named packages have been moved out of the prefix.
    Moved(JobAttempt<'a>, Vec<String>),
}

impl<'a> OldVersion<'a> {
    pub fn hide(attempt: JobAttempt<'a>, context: &StepContext) -> Result<Self> {
        let compiles = attempt
            .work
            .steps
            .overlaps(StepSet::through(LAST_COMPILING_STEP))
            || attempt.body == Body::AllHook;
        // An isolated build's view lacks the old version anyway.
        let is_isolated = attempt.context.options.isolate && attempt.is_isolated();
        if !compiles || is_isolated || context.is_restored {
            return Ok(Self::Harmless);
        }

        let shared = context.shared;
        let request = hiding_request(shared.tree, shared.prefix, attempt.job.package);
        let files = shared.prefix.old_files(&request)?;
        if files.is_empty() {
            return Ok(Self::Harmless);
        }

        if can_leave_view_before_install(attempt) {
            let network = if shared.options.no_network {
                SandboxNetwork::Private
            } else {
                SandboxNetwork::Shared
            };
            match shared.prefix.view_without(&files, network) {
                Ok(view) => return Ok(Self::LeftOutOfView(view)),
                Err(reason) => context
                    .log
                    .line(format_args!("the old version is moved aside: {reason:#}")),
            }
        }

        let moved = Self::Moved(attempt, request.packages);
        shared.prefix.hide(&files)?;
        Ok(moved)
    }

    /// Makes the commands of `step` run in the pruned view, if the step needs that.
    pub fn enter(&self, step: Step, context: &mut StepContext) {
        let needs_network = step <= Step::FetchDownload && context.shared.options.no_network;
        if let Self::LeftOutOfView(view) = self
            && step <= LAST_COMPILING_STEP
            && !needs_network
        {
            context.sandbox = Some(view.sandbox.clone());
        }
    }

    /// Copies the files that a step has written into the pruned view to the real prefix. Call it
    /// after each step.
    pub fn leave(&mut self, step: Step) -> Result<()> {
        match self {
            Self::LeftOutOfView(view) if step <= LAST_COMPILING_STEP => view.write_back(),
            _ => Ok(()),
        }
    }
}

impl Drop for OldVersion<'_> {
    fn drop(&mut self) {
        let Self::Moved(attempt, packages) = self else {
            return;
        };
        for package in packages {
            if let Err(error) = attempt.context.shared.prefix.reveal(package) {
                attempt.warn(format!(
                    "files of {package} stay hidden until the next command: {error:#}"
                ));
            }
        }
    }
}

/// Whether the job can switch to the real prefix before `install`. The later hooks must see that
/// prefix, and so need a new shell.
fn can_leave_view_before_install(attempt: JobAttempt) -> bool {
    let package = attempt.package;
    let is_plain_recipe = package.hooks.code.is_group_recipe || package.hooks.found.is_empty();
    attempt.body == Body::Steps
        && is_plain_recipe
        && !attempt.is_isolated()
        && !package.hooks.would_miss_shell_state(Step::Install)
}
