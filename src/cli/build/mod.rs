//! `build` and `install`.
//!
//! Each turns its arguments into a [`BuildRequest`](crate::run::BuildRequest). `flags` has the
//! flags that they share, and `start` hands the request to [`crate::run`].

#[expect(
    clippy::module_inception,
    reason = "each file is named after its command"
)]
mod build;
mod flags;
mod install;
mod start;

pub use build::build_for_shell;

use super::Exit;
use super::session::Session;
use anyhow::Result;

#[deprecated(note = "use `BuildCommand`")]
pub type Command = BuildCommand;

#[derive(clap::Subcommand)]
pub enum BuildCommand {
    /// Build groups, or restart packages and their steps
    #[command(after_help = build::EXAMPLES)]
    Build(build::BuildArgs),
    /// Install packages, and whatever they need
    Install(install::InstallArgs),
}

impl BuildCommand {
    pub fn run(self, session: &Session) -> Result<Exit> {
        let request = match self {
            Self::Build(args) => args.into_request()?,
            Self::Install(args) => args.into_request(),
        };
        start::start_build(session, request)
    }
}
