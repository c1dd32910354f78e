//! What each built-in step does.
//!
//! Each step has a file of its name with a function `run`, and [`run`] picks among them. A step
//! works on a [`StepContext`]. It prints nothing: it writes the package's log and sends events.
//! The order of steps, their hooks and their state files belong to [`crate::run`].
//!
//! What several steps share:
//! - `directories` creates and empties a package's directories.
//! - `sources` downloads sources and puts them in place.
//! - `build_system` knows the commands of autotools, CMake, make, Cargo and the others.
//! - `staging` has the passes over staged files.
//!
//! `rehearsal` tells the package shell what the steps would run.

mod build;
mod build_clean;
pub mod build_system;
mod check;
mod clean;
mod configure;
mod configure_autotools;
mod configure_clean;
mod configure_patch;
mod context;
mod directories;
mod fetch_clean;
mod fetch_download;
mod fetch_extract;
mod install;
mod install_clean;
mod install_files;
mod install_libs;
mod install_make;
mod install_rpm;
mod install_subdirs;
mod options;
mod rehearsal;
mod sources;
mod staging;

pub use build_system::{CleanFailed, runs_generator};
pub use check::{NotTested, emulating_environment, run as check};
pub use clean::cleans_stage;
pub use configure_clean::prepare_build_dir;
pub use context::{RunContext, StepContext, StepSetup};
pub use directories::{BuildStart, prepare_directories};
pub use install::{merge_captured_files, merge_captured_stage, record_as_it_stands};
pub use install_clean::keeps_host_stage;
pub use options::{CleanTarget, StepOptions};
pub use rehearsal::{Rehearsal, RehearsedStep, rehearse_configure};
pub use sources::{download, fetch_git};
pub use staging::specs::{apply_specs, spec_options};

use crate::recipe::Step;
use anyhow::Result;

/// Runs the built-in code of one step.
pub fn run(step: Step, context: &mut StepContext) -> Result<()> {
    match step {
        Step::FetchClean => fetch_clean::run(context),
        Step::FetchDownload => fetch_download::run(context),
        Step::FetchExtract => fetch_extract::run(context),
        Step::ConfigureClean => configure_clean::run(context),
        Step::ConfigurePatchPre | Step::ConfigurePatch => configure_patch::run(context, step),
        Step::ConfigureAutotools => configure_autotools::run(context),
        Step::Configure => configure::run(context),
        Step::BuildClean => build_clean::run(context),
        Step::Build => build::run(context),
        Step::InstallClean => install_clean::run(context),
        Step::InstallSubdirs => install_subdirs::run(context),
        Step::InstallMake => install_make::run(context),
        Step::InstallFiles => install_files::run(context),
        Step::InstallLibs => install_libs::run(context),
        Step::Install => install::run(context),
        Step::InstallRpm => install_rpm::run(context),
        Step::Clean => clean::run(context),
        Step::Finish => Ok(()),
    }
}
