//! Which step a build goes back to when one of its inputs has changed.

use crate::recipe::Step;
use crate::recipe::hooks::Hook;

/// For something that `step` uses: the step that clears away its results.
pub(super) fn for_step(step: Step) -> Step {
    match step {
        Step::Configure => Step::ConfigureClean,
        Step::Build => Step::BuildClean,
        _ if step < Step::Configure => Step::FetchExtract,
        _ if step < Step::Install => step.min(Step::InstallClean),
        _ => Step::Install,
    }
}

/// For the text of a hook, and what it mentions.
pub(super) fn for_hook(hook: Hook) -> Step {
    match hook {
        Hook::Post(Step::Build) => Step::Build,
        _ => for_step(hook.step().unwrap_or(Step::FetchExtract)),
    }
}
