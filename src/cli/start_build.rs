//! Runs a build request in the session's tree, and turns its outcome into an exit status.

use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::report::{Invocation, Reporter, Verbosity};
use crate::run::{BuildOutcome, BuildRequest, LoadedBuild};
use anyhow::Result;

pub fn start_build(session: &Session, mut request: BuildRequest) -> Result<Exit> {
    request.verbose = session.globals.verbose;
    let verbosity = Verbosity::new(request.verbose, &request.tags)?;

    let build = LoadedBuild::load(request.clone(), session.request()?, |load_request| {
        session.load_with(load_request)
    })?;
    let invocation = Invocation {
        relaxed: request.relaxed,
        ..session.invocation(build.tree())
    };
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
