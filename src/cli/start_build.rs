//! Runs a build request in the session's tree, and turns its outcome into an exit status.

use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::report::{Invocation, NextSteps, Reporter, Verbosity};
use crate::run::{BuildOutcome, BuildRequest, LoadedBuild, NextWords};
use crate::shell;
use anyhow::Result;

pub fn start_build(session: &Session, mut request: BuildRequest) -> Result<Exit> {
    request.verbose = session.globals.verbose;
    let verbosity = Verbosity::new(request.verbose, &request.tags)?;

    let build = LoadedBuild::load(request.clone(), session.request()?, |load_request| {
        session.load_with(load_request)
    })?;
    let invocation = invocation(session, &build, &request);
    let mut reporter = Reporter::new(verbosity, invocation);
    if request.json {
        reporter = reporter.printing_json();
    }

    Ok(match build.run(&reporter)? {
        BuildOutcome::Succeeded => Exit::Done,
        BuildOutcome::Failed => Exit::Failed,
        BuildOutcome::Interrupted => Exit::Interrupted,
    })
}

fn invocation(session: &Session, loaded: &LoadedBuild, request: &BuildRequest) -> Invocation {
    let tree = loaded.tree();
    let build = session.suggested_build_command(tree);
    let arguments = |goal: Vec<String>| -> String {
        let words = [
            request.option_words(),
            goal,
            session.inherited_overrides(tree),
        ]
        .concat();
        words
            .iter()
            .map(|word| format!(" {}", shell::quote(word)))
            .collect()
    };
    let next_steps = |words: NextWords| NextSteps {
        resume: build.clone() + &arguments(words.resume),
        shell_arguments: arguments(words.shell),
    };

    Invocation {
        tool: session.suggested_tool_command(tree),
        again: build.clone() + &arguments(request.goal_words()),
        after_one_of_several: next_steps(request.next_words(loaded.began_at())),
        after_only_job: next_steps(request.next_words_for_only_job(loaded.began_at())),
        build,
    }
}
