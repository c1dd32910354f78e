//! The part of gathering that is the same for every package of a tree, and so is done once.

use super::job_counts::JobCounts;
use super::{ignored, restart, spacing};
use crate::fingerprint::input::InputValue;
use crate::fingerprint::label::{InputKind, InputLabel};
use crate::named::Named;
use crate::process::Env;
use crate::recipe::vars::Value;
use crate::recipe::{LocalDirs, Step, Tree, Var};
use foldhash::HashMap;
use std::sync::Arc;

/// The placeholder, in a value, for the package's own directory in `files/`.
pub(super) const OWN_FILES: &str = "%[_files]";

pub(super) const CONFIG_SUB: &str = "etc/config.sub";
pub(super) const CONFIG_GUESS: &str = "etc/config.guess";
const CONFIG_SCRIPTS: [&str; 2] = [CONFIG_SUB, CONFIG_GUESS];

/// What all packages of a tree share when their inputs are gathered.
pub struct TreeDefaults {
    /// The package variables that are inputs, in the order of their labels.
    pub(super) counted: Vec<CountedVariable>,
    pub(super) job_counts: JobCounts,
    /// The tree's directory, as it is written in values.
    pub(super) root: String,
    pub(super) local_dirs: LocalDirs,
    /// Whether `etc/` has a `config.sub` or a `config.guess`.
    pub(super) has_config_scripts: bool,
    /// The variables of the user's environment that are passed on to builds and are inputs.
    pub(super) kept: Env,
    /// The precomputed input values of the defaults that name no file, by variable name, such as
    /// `DEFAULT_CONFIG_CACHE`. Hundreds of packages share each default, and some are slow to
    /// digest.
    by_name: HashMap<String, PreparedDefault>,
}

pub(super) struct CountedVariable {
    pub var: Var,
    pub label: InputLabel,
    /// The step that a build restarts from when the variable changes.
    pub step: Step,
    pub is_word_list: bool,
}

struct PreparedDefault {
    original: Arc<Value>,
    /// Whether `spacing::even_out` leaves the text unchanged.
    is_evenly_spaced: bool,
    value: InputValue,
}

impl TreeDefaults {
    pub fn of(tree: &Tree) -> Self {
        let root = tree.root.display().to_string();
        let job_counts = learn_job_counts(tree);

        let mut by_name = HashMap::default();
        for default in tree.scope.values() {
            let text = &default.text;
            let is_one_packages = default.name.starts_with("PKG_");
            if is_one_packages || text.contains(&root) || text.contains(OWN_FILES) {
                continue;
            }

            let evened = spacing::even_out(text);
            let words = job_counts.left_out_of(&evened);
            let prepared = PreparedDefault {
                original: default.clone(),
                is_evenly_spaced: evened == *text,
                value: InputValue::from_text(words.trim()),
            };
            by_name.insert(default.name.clone(), prepared);
        }

        let mut counted = Vec::from_iter(Var::all().filter_map(CountedVariable::new));
        counted.sort_unstable_by(|one, other| one.label.cmp(&other.label));

        Self {
            counted,
            job_counts,
            root,
            local_dirs: LocalDirs::of(tree),
            has_config_scripts: CONFIG_SCRIPTS
                .iter()
                .any(|script| tree.root.join(script).exists()),
            kept: kept_variables(tree),
            by_name,
        }
    }

    /// The precomputed input value for `value`. `None` unless `value` is an unchanged default.
    pub(super) fn prepared(
        &self,
        counted: &CountedVariable,
        value: &Arc<Value>,
    ) -> Option<InputValue> {
        let default = self.by_name.get(&value.name)?;
        // An unchanged default is the tree's own shared value. A package's changed copy keeps the
        // name, so the name alone is no proof.
        let is_unchanged = Arc::ptr_eq(&default.original, value);
        let is_spelt_right = counted.is_word_list || default.is_evenly_spaced;
        (is_unchanged && is_spelt_right).then(|| default.value.clone())
    }
}

impl CountedVariable {
    /// `None` if the variable's value changes no result.
    fn new(var: Var) -> Option<Self> {
        let step = restart::for_step(var.affects()?);
        let label = InputLabel::new(InputKind::Variable, var.name());
        Some(Self {
            var,
            label,
            step,
            is_word_list: spacing::is_word_list(var),
        })
    }
}

fn kept_variables(tree: &Tree) -> Env {
    let mut kept = tree.base_env();
    kept.retain(|name, _| {
        let is_users = tree.request.caller_env.contains_key(name);
        is_users && !tree.exports.contains_key(name) && !ignored::when_kept(name)
    });
    kept
}

fn learn_job_counts(tree: &Tree) -> JobCounts {
    let mut shell_code = vec![tree.defaults_script.as_str()];
    for package in tree.packages.values() {
        shell_code.push(&package.hooks.code.setup);
    }
    for file in tree.recipe_files() {
        shell_code.push(&file.text);
    }
    JobCounts::learned_from(&shell_code)
}
