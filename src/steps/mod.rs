//! What each built-in step does. Steps print nothing: they write the package's log and send events.

mod autotools;
mod clean;
mod configure;
mod context;
mod fetch;
mod install;
mod libraries;
mod make;
mod stage;

pub use clean::{BuildStart, Clean, prepare_base_dir, prepare_directories};
pub use context::{RunContext, StepContext, StepOptions, StepSetup};
pub use fetch::{apply_patches, download, fetch_git};
pub use install::record_as_it_stands;
pub use make::{CleanFailed, check};
pub use stage::apply_specs;

use crate::recipe::Step;
use anyhow::Result;

pub fn run(step: Step, context: &mut StepContext) -> Result<()> {
    match step {
        Step::FetchClean => fetch::clean(context),
        Step::FetchDownload => fetch::fetch(context),
        Step::FetchExtract => fetch::extract(context),
        Step::ConfigureClean => clean::build_dir(context),
        Step::ConfigurePatchPre | Step::ConfigurePatch => apply_patches(context, step),
        Step::ConfigureAutotools => autotools::prepare(context),
        Step::Configure => configure::configure(context),
        Step::BuildClean => make::clean(context),
        Step::Build => make::build(context),
        Step::InstallClean => clean::stage(context),
        Step::InstallSubdirs => stage::subdirs(context),
        Step::InstallMake => make::install(context),
        Step::InstallFiles => stage::files(context),
        Step::InstallLibs => libraries::finish(context),
        Step::Install => install::install(context),
        Step::InstallRpm => install::rpm(context),
        Step::Clean => clean::after_build(context),
        Step::Finish => Ok(()),
    }
}
