//! What the user says about how a tree is to be read: overrides, and the environment that counts.

use super::vars::Origin;
use crate::fs;
use crate::process::Env;
use indexmap::IndexMap;
use std::path::{Path, PathBuf};

/// The build variables that the environment may set. So may every `PREFIX_*`, `PKG_*` and `DEFAULT_*`.
pub const BUILD_VARIABLES: &[&str] = &[
    "ARCH",
    "BUILD_CACHE",
    "BUILD_CACHE_READ_ONLY",
    "BUILD_CACHE_SIGNING_KEY",
    "BUILD_CACHE_TRUSTED_KEYS",
    "BUILD_CCACHE",
    "BUILD_DISTCC_HOSTS",
    "BUILD_DLCACHEDIR",
    "BUILD_ENV_KEEP",
    "BUILD_HNAME",
    "BUILD_KIND",
    "BUILD_LOAD_SECONDS",
    "BUILD_MAX_MEMBERS",
    "BUILD_MAX_UNPACKED_BYTES",
    "BUILD_STALL_SECONDS",
    "BUILD_WORKDIR",
    "PREFIX",
];

/// What every recipe and step sees of the caller's environment.
pub const ALWAYS_KEPT: &[&str] = &["HOME", "PATH", "SOURCE_DATE_EPOCH", "TERM", "USER"];

#[derive(Clone, Debug)]
pub struct LoadRequest {
    pub root: PathBuf,
    pub caller_env: Env,
    /// These win over every assignment in the tree.
    pub overrides: IndexMap<String, (String, Origin)>,
    /// `ARG_*` and other variables that tell recipes about this run.
    pub facts: IndexMap<&'static str, String>,
    pub jobs: usize,
    /// Test-only dependencies count.
    pub tests: bool,
}

impl LoadRequest {
    pub fn new(root: PathBuf, caller_env: Env) -> Self {
        let facts = [
            "ARG_DIST",
            "ARG_CLEAN_BUILDS",
            "ARG_FETCH_FORCE",
            "ARG_RESTART",
            "ARG_RESTART_AT",
        ]
        .into_iter()
        .chain(["ARG_VERBOSE_TAGS", "ARG_VERBOSE_LEVELS"])
        .map(|name| (name, String::new()))
        .chain(["ARG_DEBUG_MINIPIX", "ARG_RELAXED", "ARG_VERBOSE"].map(|name| (name, "0".into())))
        .collect();
        let mut request = Self {
            root,
            caller_env,
            overrides: IndexMap::new(),
            facts,
            jobs: 1,
            tests: false,
        };
        for (name, value) in request.caller_env.clone() {
            let prefixed = ["PREFIX_", "PKG_", "DEFAULT_"]
                .iter()
                .any(|prefix| name.starts_with(prefix));
            let counts = BUILD_VARIABLES.contains(&name.as_str())
                || prefixed && !name.starts_with("PKG_CONFIG");
            if counts && !value.is_empty() && crate::shell::is_name(&name) {
                request.set(&name, &value, Origin::Environment);
            }
        }
        request
    }

    /// Adds an override. A relative directory is taken from where the user stands.
    pub fn set(&mut self, name: &str, value: &str, origin: Origin) {
        let is_path =
            name.starts_with("PREFIX") || matches!(name, "BUILD_WORKDIR" | "BUILD_DLCACHEDIR");
        let value = match std::path::absolute(Path::new(value)) {
            Ok(path) if is_path => fs::normalize(&path).to_string_lossy().into_owned(),
            _ => value.to_owned(),
        };
        self.overrides.insert(name.into(), (value, origin));
    }

    pub fn override_of(&self, name: &str) -> Option<&str> {
        self.overrides.get(name).map(|(value, _)| value.as_str())
    }

    /// The caller's variables among `names`, and those that are always kept. A name may end in `*`.
    pub fn kept_env<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Env {
        let names: Vec<&str> = names
            .into_iter()
            .chain(ALWAYS_KEPT.iter().copied())
            .collect();
        let keeps = |have: &str| {
            names.iter().any(|name| {
                name.strip_suffix('*')
                    .map_or(*name == have, |stem| have.starts_with(stem))
            })
        };
        let mut env: Env = self
            .caller_env
            .iter()
            .filter(|(name, _)| keeps(name))
            .map(|(a, b)| (a.clone(), b.clone()))
            .collect();
        env.entry("PATH".into())
            .or_insert_with(|| "/usr/local/bin:/usr/bin:/bin".into());
        env.extend([("LANG".into(), "C".into()), ("LC_ALL".into(), "C".into())]);
        env
    }
}
