//! `build`: builds groups, or restarts packages and their steps.

use crate::cli::build_flags::BuildFlags;
use crate::cli::completion;
use crate::run::BuildRequest;
use anyhow::Result;

pub const EXAMPLES: &str = "Examples:
  build -a host demo              a group, for this machine
  build -b release -P -D zipdist  every default group, and a ZIP archive
  build -r mc,zsh                 these two packages, from the start
  build -r '*mc,zsh'              also their dependencies that are missing or out of date
  build -r '**mc'                 mc and all its dependencies, from the start
  build -r '***glib'              every package that depends on glib
  build -r 'zsh:>=build'          the step `build` and all later steps
  build -r zsh:@install           only the install steps
  build -r LAST                   the package that failed, from where it stopped";

#[derive(clap::Args)]
pub struct BuildArgs {
    /// Restart packages: ALL, LAST, or NAMES[:STEPS], as in the examples; may be repeated
    #[arg(short = 'r', value_name = "WHAT", add = completion::restart())]
    restart: Vec<String>,
    /// Continue the restarts that began at this time; a failure's `resume:` line gives the value
    #[arg(long, value_name = "TIME", requires = "restart")]
    resume: Option<i64>,
    #[command(flatten)]
    flags: BuildFlags,
    /// The groups to build; =GROUP leaves out the groups that GROUP depends on [default: every
    /// group without GROUP_AUTO=0]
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
