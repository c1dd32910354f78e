//! `install`: installs packages by name, with whatever they need.

use crate::cli::build_flags::BuildFlags;
use crate::cli::completion;
use crate::run::{BuildRequest, FailedPackages};
use crate::source::http::NetworkMode;

#[derive(clap::Args)]
pub struct InstallArgs {
    /// Build the named packages again, even if they are up to date
    #[arg(long)]
    rebuild: bool,
    /// Resume a failed package at its failed step, instead of from the start
    #[arg(long = "continue", conflicts_with = "rebuild")]
    resume: bool,
    /// Use only what the download cache has
    #[arg(long, alias = "skip-download", conflicts_with = "network_mode")]
    no_download: bool,
    #[command(flatten)]
    flags: BuildFlags,
    /// Package names
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,
}

impl InstallArgs {
    pub fn into_request(self) -> BuildRequest {
        let mut request = self.flags.into_request();
        request.plan.packages = self.packages;
        request.plan.rebuild = self.rebuild;
        if !self.resume {
            request.failed_packages = FailedPackages::StartOver;
        }
        if self.no_download {
            request.network = NetworkMode::Offline;
        }
        request
    }
}
