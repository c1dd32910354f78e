//! Carries out a build, from the user's [`BuildRequest`] to its summary.
//!
//! Start reading at `build`, which calls the rest in this order:
//!
//! 1. `loading` loads the tree as this build sees it, and settles its `options` and `job_budget`.
//! 2. `planning` selects packages and gets a plan. `tree_commit` knows whether the tree has a new
//!    commit. `missing_compiler` adds the toolchain for `*`, and `resuming` skips the work that a
//!    failed run did.
//! 3. `dry_run` prints the plan, for `-n`. Any other build holds the `prefix_lock`, and with `-C
//!    prefix` does a `wipe` first.
//! 4. `execute` hands the jobs to the [`scheduler`]. Each `job` builds one package, with its
//!    `hooks`. What they all share is in `context`.
//! 5. `strays` looks for files written straight into the prefix, `tally` counts the jobs' results,
//!    and `closing` runs the triggers and writes the distributions.
//!
//! `updates` fetches git branches for `--update`, and words the notice of what that would build.
//! `request_words` turns a request back into arguments, and `left_behind` warns of packages and
//! patches that the tree no longer uses. `clean_build` is the command of that name.

mod build;
mod clean_build;
mod closing;
mod context;
mod dry_run;
mod execute;
mod hooks;
mod job;
mod job_budget;
mod left_behind;
mod loading;
mod missing_compiler;
mod options;
mod planning;
mod prefix_lock;
mod request;
mod request_words;
mod resuming;
pub mod scheduler;
mod strays;
mod tally;
mod tree_commit;
mod updates;
mod wipe;

pub use build::{BuildOutcome, LoadedBuild};
pub use clean_build::{CleanBuildOptions, clean_package};
pub use hooks::{CALL_COMMAND, call_driver};
pub use job_budget::{half_the_cores, parse_job_count};
pub use planning::{installed_selection, plan_from_scratch};
pub use prefix_lock::PrefixLock;
pub use request::{BuildRequest, FailedPackages};
pub use request_words::NextWords;
