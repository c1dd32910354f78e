//! Under `--test`, runs the tests of a job that does not run the step `build`.

use super::attempt::{Body, JobAttempt};
use super::build::test_built_package;
use super::outcome::JobProgress;
use crate::plan::Work;
use crate::recipe::Step;
use crate::state::StatusSource;
use crate::steps::NotTested;
use anyhow::Result;

/// Runs the tests in the build directory as it stands, or tells the user why it cannot.
pub fn test_unless_building(attempt: JobAttempt, progress: &mut JobProgress) -> Result<()> {
    let tests_anyway = attempt.work.steps.contains(Step::Build) && attempt.body == Body::Steps;
    if !attempt.context.shared.tree.request.tests || !attempt.job.asked || tests_anyway {
        return Ok(());
    }

    if let Some(reason) = why_untestable(attempt) {
        attempt.warn(NotTested(reason).to_string());
        return Ok(());
    }

    let work = Work::only_tests();
    test_built_package(attempt.with_work(&work), progress)
}

fn why_untestable(attempt: JobAttempt) -> Option<&'static str> {
    let package = attempt.package;
    if attempt.body == Body::AllHook {
        return Some("its `all` hook takes the place of every step");
    }
    if !package.steps.contains(Step::Build) {
        return Some("it has no step `build`");
    }

    let dirs = attempt
        .context
        .shared
        .checker
        .existing_dirs(attempt.job.package);
    let undoes_build = attempt
        .work
        .steps
        .first()
        .is_some_and(|first| first < Step::Build);
    let is_built = dirs.build && attempt.ledger.is_done(Step::Build);
    (undoes_build || !is_built).then_some("the chosen steps do not include `build`")
}
