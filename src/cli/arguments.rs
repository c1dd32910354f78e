//! The whole command line, as clap parses it. The comment on [`Cli`] is the start of `--help`.

use super::commands::CliCommand;
use super::session::Globals;

/// Builds a tree of shell recipes into a prefix, for the host or a cross target.
///
/// Every command takes NAME=value, which overrides a build or package variable.
#[derive(clap::Parser)]
#[command(
    name = "crossmill",
    version,
    args_override_self = true,
    max_term_width = 110,
    after_help = include_str!("examples.txt")
)]
pub struct Cli {
    #[command(flatten)]
    pub globals: Globals,

    #[command(subcommand)]
    pub command: CliCommand,
}
