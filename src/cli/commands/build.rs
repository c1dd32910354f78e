//! `build`: builds groups, or restarts packages and their steps.

use crate::cli::build_flags::BuildFlags;
use crate::cli::completion;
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
    /// Restart: ALL, LAST, or [*[*[*]]]name[,…][:ALL|LAST|[^|<|<=|>|>=]step,…]; may be repeated
    #[arg(short = 'r', value_name = "WHAT", add = completion::restart())]
    restart: Vec<String>,
    /// Go on with the restarts that began at this time, as the report of a failure gives it
    #[arg(long, value_name = "TIME", requires = "restart")]
    resume: Option<i64>,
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
        request.began_at = self.resume;
        for restart in self.restart {
            request.plan.restarts.push(restart.parse()?);
        }
        Ok(request)
    }
}
