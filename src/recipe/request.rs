//! What the user says about how a tree is to be read: overrides, and the environment that counts.

use super::vars::Origin;
use crate::compat::names::DEBUG_MINIPIX_VARIABLE;
use crate::process::Env;
use crate::{fs, shell};
use indexmap::IndexMap;
use std::path::PathBuf;

/// The build variable that names a midipix_build checkout.
pub const CHECKOUT_SETTING: &str = "MIDIPIX_BUILD";

/// The build variable by which a tree leaves nt32 and nt64 to that checkout.
pub const HAND_OVER_SETTING: &str = "BUILD_HAND_OVER";

/// The build variable that holds the default for `-p`.
pub const JOBS_SETTING: &str = "BUILD_JOBS";

/// The build variables that the environment may set.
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
    HAND_OVER_SETTING,
    "BUILD_HNAME",
    "BUILD_ISOLATE",
    JOBS_SETTING,
    "BUILD_KIND",
    "BUILD_LOAD_SECONDS",
    "BUILD_MAX_MEMBERS",
    "BUILD_MAX_UNPACKED_BYTES",
    "BUILD_SILENCE_SECONDS",
    "BUILD_STALL_SECONDS",
    "BUILD_WORKDIR",
    "IMAGE_HOOK",
    "IMAGE_OVERLAY",
    "IMAGE_PACKAGES",
    "IMAGE_SIZE",
    CHECKOUT_SETTING,
    "PREFIX",
];

/// The name prefixes of further variables that the environment may set.
const OVERRIDE_PREFIXES: &[&str] = &["PREFIX_", "PKG_", "DEFAULT_"];

/// What every recipe and step sees of the caller's environment.
const ALWAYS_KEPT: &[&str] = &["HOME", "PATH", "SOURCE_DATE_EPOCH", "TERM", "USER"];

const FALLBACK_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

/// The [`LoadRequest::facts`] of a run without flags.
const DEFAULT_FACTS: [(&str, &str); 10] = [
    ("ARG_DIST", ""),
    ("ARG_CLEAN_BUILDS", ""),
    ("ARG_FETCH_FORCE", ""),
    ("ARG_RESTART", ""),
    ("ARG_RESTART_AT", ""),
    ("ARG_VERBOSE_TAGS", ""),
    ("ARG_VERBOSE_LEVELS", ""),
    (DEBUG_MINIPIX_VARIABLE, "0"),
    ("ARG_RELAXED", "0"),
    ("ARG_VERBOSE", "0"),
];

/// Everything from outside a tree that affects what its files evaluate to.
#[derive(Clone, Debug)]
pub struct LoadRequest {
    pub root: PathBuf,
    /// The whole environment that the program was started with.
    pub caller_env: Env,
    /// Values by name, each with its origin. These win over every assignment in the tree.
    pub overrides: IndexMap<String, (String, Origin)>,
    /// `ARG_*` and other variables that tell recipes about this run.
    pub facts: IndexMap<&'static str, String>,
    /// What recipes see as `DEFAULT_BUILD_CPUS`.
    pub jobs: usize,
    /// Whether dependencies that are only for tests count.
    pub tests: bool,
}

impl LoadRequest {
    /// A request with the overrides that the environment holds.
    pub fn new(root: PathBuf, caller_env: Env) -> Self {
        let facts = DEFAULT_FACTS.map(|(name, value)| (name, value.to_owned()));
        let mut request = Self {
            root,
            caller_env: caller_env.clone(),
            overrides: IndexMap::new(),
            facts: facts.into(),
            jobs: 1,
            tests: false,
        };

        for (name, value) in &caller_env {
            if may_come_from_environment(name) && !value.is_empty() {
                request.set(name, value, Origin::Environment);
            }
        }
        request
    }

    /// Adds an override. A relative directory is taken relative to the current directory.
    pub fn set(&mut self, name: &str, value: &str, origin: Origin) {
        let is_directory =
            name.starts_with("PREFIX") || matches!(name, "BUILD_WORKDIR" | "BUILD_DLCACHEDIR");
        let is_directory = is_directory || name.ends_with("_WORKING_COPY");
        let value = match std::path::absolute(value) {
            Ok(path) if is_directory => fs::normalize(&path).to_string_lossy().into_owned(),
            _ => value.to_owned(),
        };
        self.overrides.insert(name.into(), (value, origin));
    }

    pub fn override_of(&self, name: &str) -> Option<&str> {
        self.overrides.get(name).map(|(value, _)| value.as_str())
    }

    /// The caller's variables that are in `names` or are always kept. A name may end in `*`. The
    /// result always has a `PATH`.
    pub fn kept_env<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Env {
        let mut patterns = ALWAYS_KEPT.to_vec();
        patterns.extend(names);

        let mut env = Env::new();
        for (name, value) in &self.caller_env {
            if patterns.iter().any(|pattern| matches_name(pattern, name)) {
                env.insert(name.clone(), value.clone());
            }
        }

        env.entry("PATH".into()).or_insert(FALLBACK_PATH.into());
        env.insert("LANG".into(), "C".into());
        env.insert("LC_ALL".into(), "C".into());
        env
    }
}

fn may_come_from_environment(name: &str) -> bool {
    // `PKG_CONFIG*` belongs to pkg-config, although it looks like a package's variable.
    if name.starts_with("PKG_CONFIG") || !shell::is_name(name) {
        return false;
    }
    let has_prefix = OVERRIDE_PREFIXES
        .iter()
        .any(|prefix| name.starts_with(prefix));
    has_prefix || BUILD_VARIABLES.contains(&name)
}

fn matches_name(pattern: &str, name: &str) -> bool {
    match pattern.strip_suffix('*') {
        Some(start) => name.starts_with(start),
        None => name == pattern,
    }
}
