//! One package's job, from its start to the report of its end.
//!
//! `perform` takes a last look at what the package needs, and reports how the job ended. `build`
//! lists the phases in between, and each phase has a file:
//!
//! | file | phase |
//! |---|---|
//! | `shared_build` | finds the packages whose build this job works in, if they must run first; `work_dir_files` finds the packages that write files for it |
//! | `prerequisites` | checks that the machine has what the package's group needs |
//! | `user_edits` | saves what the user changed in the source |
//! | `old_version` | hides the installed headers and libraries from the build |
//! | `testing` | runs the tests of a package that is not compiled again, under `--test` |
//! | `reset` | clears the stamps of the steps that will run, and records the inputs |
//! | `half_written` | removes what a failed step was writing |
//! | `working_copy` | brings over what has changed in a developer's directory |
//! | `confinement` | makes the sandboxes that the steps' commands run in |
//! | `cache` | restores the staged files from the binary cache, or stores them there; `cache_key` finds the place, and `cache_doubts` any reason not to store |
//! | `step_runner` | runs the steps between their hooks; `hook_changes` saves what hooks set |
//! | `kept_results` | spares autoreconf and configure after an edit that they would not see |
//! | `footprint_recorder` | watches what each `actor`, a step or a hook, leaves behind |
//! | `input_check` | notices a patch or source that has changed meanwhile |
//! | `watchdog` | notes that the job is alive, and ends a step that is silent for too long |
//! | `failure` | words a failure, and picks the lines of the log that explain it |
//!
//! `attempt` says how the job starts and what it runs, and its `ledger` writes all stamps. An
//! attempt may `halt` in order to start over. `package_log` writes the ends of the log, and `outcome`
//! says how the job ended.

mod actor;
mod attempt;
mod build;
mod cache;
mod cache_doubts;
mod cache_key;
mod confinement;
mod failure;
mod footprint_recorder;
mod half_written;
mod halt;
mod hook_changes;
mod input_check;
mod kept_results;
mod ledger;
mod old_version;
mod outcome;
mod package_log;
mod perform;
mod prerequisites;
mod reset;
mod shared_build;
mod step_runner;
mod testing;
mod user_edits;
mod watchdog;
mod work_dir_files;
mod working_copy;

pub use cache::may_restore;
pub use cache_key::CacheQuery;
pub use kept_results::renew_kept_results;
pub use outcome::{JobEnd, JobOutcome};
pub use perform::perform;
pub use prerequisites::check_prerequisites;
