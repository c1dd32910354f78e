//! `build`: builds groups, or restarts packages and their steps.

use crate::cli::build_flags::BuildFlags;
use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::{NetworkFlag, Session};
use crate::cli::start_build::start_build;
use crate::run::BuildRequest;
use anyhow::Result;

pub const EXAMPLES: &str = "Examples:
  build -a host demo              a group, for this machine
  build -b release -P -D zipdist  every default group, and a ZIP archive
  build -r mc,zsh                 only these two, again
  build -r '*mc,zsh'              and the dependencies that are missing or out of date
  build -r '**mc'                 and all its dependencies, again
  build -r '***glib'              all that depends on glib, again
  build -r 'zsh:>=build'          from one step on
  build -r zsh:@install           the install steps
  build -r LAST                   the package that failed, from where it stopped";

#[derive(clap::Args)]
pub struct BuildArgs {
    /// Restart: ALL, LAST, or [*[*[*]]]name[,…][:ALL|LAST|[^|<|<=|>|>=]step,…]
    #[arg(short = 'r', value_name = "WHAT", add = completion::restart())]
    restart: Option<String>,
    #[command(flatten)]
    flags: BuildFlags,
    /// Groups [default: every default group]; =GROUP leaves out the groups that it depends on
    #[arg(add = completion::groups())]
    groups: Vec<String>,
}

impl BuildArgs {
    pub fn into_request(self) -> Result<BuildRequest> {
        let mut request = self.flags.into_request();
        request.plan.groups = self.groups;
        if let Some(restart) = self.restart {
            request.plan.restart = Some(restart.parse()?);
        }
        Ok(request)
    }
}

/// Builds a package up to the step `build`, with what it needs, so that `shell` can enter it.
pub fn build_for_shell(session: &Session, package: &str, fetching: NetworkFlag) -> Result<Exit> {
    let args = BuildArgs {
        restart: Some(format!("*{package}:<=build")),
        flags: BuildFlags {
            fetching,
            half: true,
            ..BuildFlags::default()
        },
        groups: Vec::new(),
    };
    start_build(session, args.into_request()?)
}
