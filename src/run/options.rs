//! The options of a build, which combine the request with the tree's settings.

use super::job_budget::JobBudget;
use super::request::BuildRequest;
use crate::cache::Cache;
use crate::dist::{self, DistKind};
use crate::isolate::IsolationMode;
use crate::recipe::Tree;
use crate::source::http::NetworkMode;
use crate::steps::StepOptions;
use anyhow::Result;

/// The settings that hold for every job. The flags mean what they do in [`BuildRequest`].
pub struct BuildOptions {
    pub steps: StepOptions,
    pub budget: JobBudget,
    pub network: NetworkMode,
    /// Whether builds are isolated. Until the prefix is locked, this says only that the user wants
    /// it.
    pub isolate: bool,
    pub relaxed: bool,
    pub keep_stale: bool,
    pub dump_on_abort: bool,
    pub reset_state: bool,
    pub in_prefix_copy: bool,
    /// The distributions that crossmill makes itself, as the tree has no recipe for them.
    pub built_in_dist: Vec<DistKind>,
    pub cache: Option<Cache>,
}

impl BuildOptions {
    pub fn new(request: &BuildRequest, tree: &Tree, budget: JobBudget) -> Result<Self> {
        let mut built_in_dist = request.distributions();
        built_in_dist.retain(|kind| kind.recipe(tree).is_none());
        dist::check_request(tree, &built_in_dist)?;

        let cache = if request.in_prefix_copy {
            None
        } else {
            Cache::open(tree)?
        };

        Ok(Self {
            steps: StepOptions {
                clean: request.clean.clone(),
                rpm: built_in_dist.contains(&DistKind::Rpm),
                strict: request.strict,
                no_network: request.no_network,
            },
            budget,
            network: request.network,
            isolate: IsolationMode::of(tree)? != IsolationMode::Off,
            relaxed: request.relaxed,
            keep_stale: request.plan.keep_stale,
            dump_on_abort: request.dump_on_abort,
            reset_state: request.reset_state,
            in_prefix_copy: request.in_prefix_copy,
            built_in_dist,
            cache,
        })
    }
}
