//! Loads the tree as one build sees it: recipes can read its flags and its number of jobs.

use super::job_budget::{JobBudget, parse_job_count};
use super::request::BuildRequest;
use super::request_words::as_typed;
use crate::compat::names;
use crate::error::usage;
use crate::isolate::ISOLATE_SETTING;
use crate::recipe::request::{JOBS_SETTING, LoadRequest};
use crate::recipe::vars::{Origin, is_true};
use crate::recipe::{self, Tree};
use crate::toolchain::wrappers::distcc_slots;
use anyhow::Result;

/// Loads the tree with `load`, which comes from the command line and also shows the tree's
/// warnings. Returns the job budget too.
pub fn load_tree(
    request: &BuildRequest,
    mut load_request: LoadRequest,
    load: impl FnOnce(LoadRequest) -> Result<Tree>,
) -> Result<(Tree, JobBudget)> {
    describe_flags(request, &mut load_request);
    apply_flags(request, &mut load_request);

    let budget = JobBudget::new(request.jobs);
    load_request.jobs = budget.jobs;
    let tree = load(load_request)?;
    if budget.outer.is_some() {
        return Ok((tree, budget));
    }

    // `BUILD_JOBS` and distcc's hosts are known only once the tree is loaded. The recipes must then
    // see the resulting number of jobs.
    let jobs = match request.jobs {
        None => default_jobs(&tree)?,
        typed => typed,
    };
    let budget = match distcc_slots(&tree) {
        Some(slots) => JobBudget::with_distcc(jobs, slots),
        None => JobBudget::new(jobs),
    };
    if budget.jobs == tree.request.jobs {
        return Ok((tree, budget));
    }

    let mut load_request = tree.request;
    load_request.jobs = budget.jobs;
    Ok((recipe::load(load_request)?, budget))
}

fn default_jobs(tree: &Tree) -> Result<Option<usize>> {
    let text = tree.scope.get(JOBS_SETTING).trim();
    if text.is_empty() {
        return Ok(None);
    }
    match parse_job_count(text) {
        Ok(jobs) => Ok(Some(jobs)),
        Err(cause) => Err(usage(format!("{JOBS_SETTING} is `{text}`: {cause}"))),
    }
}

/// Sets the `ARG_` variables, through which midipix_build tells recipes of its flags.
fn describe_flags(request: &BuildRequest, load_request: &mut LoadRequest) {
    load_request.facts.extend([
        ("ARG_CLEAN_BUILDS", as_typed(&request.clean)),
        (
            names::DEBUG_MINIPIX_VARIABLE,
            one_or_zero(request.debug_minipix),
        ),
        ("ARG_DIST", as_typed(&request.distributions())),
        ("ARG_FETCH_FORCE", as_typed(&[request.network])),
        ("ARG_RELAXED", one_or_zero(request.relaxed)),
        ("ARG_VERBOSE", request.verbose.to_string()),
        ("ARG_VERBOSE_LEVELS", request.tags.join(",")),
        ("ARG_VERBOSE_TAGS", request.tags.join(",")),
    ]);
}

/// Passes on the flags that change what the tree means.
fn apply_flags(request: &BuildRequest, load_request: &mut LoadRequest) {
    // This variable is how users of Carbs Linux ask for tests.
    let cpt_test = load_request.caller_env.get("CPT_TEST");
    load_request.tests = request.test || cpt_test.is_some_and(|value| is_true(value));

    if let Some(cache) = &request.cache {
        load_request.set("BUILD_CACHE", cache, Origin::CommandLine);
    }
    if request.isolate {
        load_request.set(ISOLATE_SETTING, "1", Origin::CommandLine);
    }
    if request.ccache {
        load_request.set("BUILD_CCACHE", "1", Origin::CommandLine);
    }
}

fn one_or_zero(flag: bool) -> String {
    u8::from(flag).to_string()
}
