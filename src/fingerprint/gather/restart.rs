//! Which step a build goes back to when one of its inputs has changed.

use crate::recipe::Step;
use crate::recipe::hooks::Hook;

/// For something that `step` uses: the first step whose result it can change, or the step that
/// clears that result away.
///
/// Staging is always redone as a whole. Its later steps are told apart so that the planner knows
/// that `make install` would only be repeated, with the inputs that it had.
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

/// For the text of a hook, and what it mentions.
pub fn for_hook(hook: Hook) -> Step {
    match hook {
        Hook::Post(Step::InstallMake) => Step::InstallMake,
        _ => for_step(hook.step().unwrap_or(Step::FetchExtract)),
    }
}
