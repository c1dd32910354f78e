//! The command line with which a job calls crossmill.

use crate::error::usage;
use crate::named::Named;
use crate::recipe::Tree;
use crate::recipe::vars::Origin;
use crate::{process, urls};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The variables that the command line gives as flags, and so does not repeat as overrides.
const VARIABLES_WITH_A_FLAG: [&str; 3] = ["ARCH", "BUILD_KIND", "BUILD_CACHE"];

/// How the machines that run the jobs get at the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TreeAccess {
    /// They see the same paths as this machine, as a cluster's nodes do.
    SharedFileSystem,
    /// Each checks the repository out anywhere, and runs its job at the top, as GitLab does.
    OwnCheckout,
}

/// What the user has said about the jobs' command lines.
pub struct JobCommandOptions {
    pub tree_access: TreeAccess,
    /// The binary cache, from [`shared_cache`].
    pub cache: String,
    /// How the jobs call crossmill, if not in the usual way.
    pub program: Option<String>,
    pub extra_flags: Vec<String>,
    /// The groups to build. With no groups and no packages, the default groups are built.
    pub groups: Vec<String>,
    /// The packages to install, in place of groups.
    pub packages: Vec<String>,
}

/// The cache that the user `named`, or else the tree's cache. Fails if its URL holds a password,
/// since the URL is printed.
pub fn shared_cache(tree: &Tree, named: Option<String>) -> Result<String> {
    let cache = named.unwrap_or_else(|| tree.scope.get("BUILD_CACHE").into());

    let has_password = urls::redact(&cache) != cache;
    if cache.is_empty() || has_password {
        return Err(usage(
            "jobs pass their results through a cache: name one with --cache, \
             and keep its password in CROSSMILL_CACHE_PASSWORD",
        ));
    }
    Ok(cache)
}

/// The command line that would carry out the whole build in one job.
pub(super) fn of_whole_build(tree: &Tree, options: &JobCommandOptions) -> Result<Vec<String>> {
    let root = tree_path(tree, options.tree_access)?;
    let cache = cache_location(options)?;
    let command = if options.packages.is_empty() {
        "build"
    } else {
        "install"
    };

    let mut words = vec![program(options)?, command.into()];
    words.extend(["--tree".into(), root.display().to_string()]);
    words.extend(["--cache".into(), cache]);
    words.extend(["-p".into(), "max".into()]);
    words.extend(["-a".into(), tree.settings.arch.clone()]);
    words.extend(["-b".into(), tree.settings.kind.name().into()]);
    words.extend(overrides(tree, options.tree_access));
    words.extend_from_slice(&options.extra_flags);
    words.extend_from_slice(&options.groups);
    words.extend_from_slice(&options.packages);
    Ok(words)
}

/// Limits a whole build to one package and what must come before it.
pub(super) fn up_to(whole_build: &[String], package: &str) -> Vec<String> {
    let mut words = whole_build.to_vec();
    words.extend(["--up-to".into(), package.into()]);
    words
}

fn program(options: &JobCommandOptions) -> Result<String> {
    if let Some(program) = &options.program {
        return Ok(program.clone());
    }
    match options.tree_access {
        TreeAccess::SharedFileSystem => process::own_path(),
        TreeAccess::OwnCheckout => Ok("crossmill".into()),
    }
}

/// The tree's path for the jobs. For a checkout it is relative to the current directory, which is
/// taken to be the checkout's top.
fn tree_path(tree: &Tree, access: TreeAccess) -> Result<PathBuf> {
    let current_dir = std::env::current_dir()?;
    if access == TreeAccess::OwnCheckout
        && let Ok(relative) = tree.root.strip_prefix(current_dir)
    {
        return Ok(Path::new(".").join(relative));
    }
    Ok(tree.root.clone())
}

fn cache_location(options: &JobCommandOptions) -> Result<String> {
    if urls::has_scheme(&options.cache) || options.tree_access == TreeAccess::OwnCheckout {
        return Ok(options.cache.clone());
    }
    Ok(std::path::absolute(&options.cache)?.display().to_string())
}

/// The `NAME=value` arguments of the jobs. Overrides from this machine's environment are left out
/// for a checkout elsewhere.
fn overrides(tree: &Tree, access: TreeAccess) -> Vec<String> {
    let mut words = Vec::new();
    for (name, (value, origin)) in &tree.request.overrides {
        let applies = access == TreeAccess::SharedFileSystem || *origin == Origin::CommandLine;
        if applies && !VARIABLES_WITH_A_FLAG.contains(&name.as_str()) {
            words.push(format!("{name}={value}"));
        }
    }
    words
}
