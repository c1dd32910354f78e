//! The step that a build restarts from when one of its inputs has changed.

use crate::recipe::Step;
use crate::recipe::hooks::Hook;

/// The restart step for an input of `step`: the first step whose result the input can change, or
/// the step that cleans that result.
///
/// Staging is always redone as a whole. The later staging steps have values of their own only to
/// tell the planner that the inputs of `make install` are unchanged.
pub fn for_step(step: Step) -> Step {
    match step {
        Step::Configure => Step::ConfigureClean,
        Step::BuildClean | Step::Build => Step::BuildClean,
        _ if step < Step::Configure => Step::FetchExtract,
        _ if step <= Step::InstallMake => Step::InstallClean,
        _ if step < Step::Install => Step::InstallFiles,
        _ => Step::Install,
    }
}

/// The restart step for a hook's text, and for the variables and files that the hook mentions.
pub fn for_hook(hook: Hook) -> Step {
    match hook {
        Hook::Post(Step::InstallMake) => Step::InstallMake,
        _ => for_step(hook.step().unwrap_or(Step::FetchExtract)),
    }
}
