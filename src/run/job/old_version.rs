//! Keeps a package's installed version out of the sight of its build.

use super::attempt::{Body, JobAttempt};
use super::halt::Attempted;
use crate::recipe::{Step, StepSet};
use crate::state::hiding_request;

/// Runs `build` with the old headers and libraries hidden. However it ends, they are then back in
/// the prefix, or have been replaced.
pub fn hiding_old_version<T>(
    attempt: JobAttempt,
    build: impl FnOnce() -> Attempted<T>,
) -> Attempted<T> {
    // Staging counts too, since libtool links again at that point.
    let compiling = StepSet::through(Step::InstallLibs);
    let compiles = attempt.work.steps.overlaps(compiling) || attempt.body == Body::AllHook;
    // An isolated build's view lacks the old version anyway.
    let view_hides_it = attempt.context.options.isolate && attempt.is_isolated();
    if !compiles || view_hides_it {
        return build();
    }

    let prefix = attempt.context.shared.prefix;
    let request = hiding_request(attempt.context.shared.tree, prefix, attempt.job.package);
    let result = match prefix.hide(&request) {
        Ok(()) => build(),
        Err(error) => Err(error.into()),
    };

    let mut revealed = Ok(());
    for package in &request.packages {
        revealed = revealed.and(prefix.reveal(package));
    }
    let value = result?;
    revealed?;
    Ok(value)
}
