//! Says how a package's inputs differ from those of its last build.

use super::input::{Input, InputValue, MISSING};
use super::label::{InputKind, InputLabel};
use crate::named::Named;
use crate::recipe::{Step, Var};
use serde::Serialize;

/// The longest old and new value, taken together, that a message shows whole. Of longer values it
/// shows only the differing words.
const MAX_SHOWN_LENGTH: usize = 60;

/// The variables that other variables are usually made of, with the likeliest cause of a change
/// first.
const ROOT_VARIABLES: [&str; 6] = [
    "VERSION",
    "BUILD_KIND",
    "BUILD_TYPE",
    "TARGET",
    "PREFIX",
    "BASE_DIR",
];

/// The paths that are derived from the package's name, version and sources, unless a recipe sets
/// them.
const DERIVED_PATHS: [Var; 6] = [
    Var::BASE_DIR,
    Var::BUILD_DIR,
    Var::CONFIGURE,
    Var::DESTDIR,
    Var::DESTDIR_HOST,
    Var::SUBDIR,
];

/// A reason to build again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    /// The first step that must run again.
    pub step: Step,
    /// The reason as the user reads it, such as "variable CC is new".
    pub what: String,
}

/// One input that is new, gone or modified.
pub(super) struct Difference<'a> {
    pub label: &'a InputLabel,
    pub old: Option<&'a Input>,
    pub new: Option<&'a Input>,
}

/// Describes the differences, root causes first. A difference that only follows from a root cause
/// is left out.
pub(super) fn explain(mut differences: Vec<Difference>) -> Vec<Change> {
    differences.sort_by_key(|difference| (difference.rank(), difference.step()));

    let mut roots: Vec<(Difference, Step)> = Vec::new();
    for difference in differences {
        let step = difference.step();
        let mut causes = roots.iter_mut();
        match causes.find(|(root, _)| difference.follows_from(root)) {
            Some((_, root_step)) => *root_step = step.min(*root_step),
            None => roots.push((difference, step)),
        }
    }

    let changes = roots.into_iter().map(|(root, step)| Change {
        step,
        what: root.describe(),
    });
    changes.collect()
}

impl Difference<'_> {
    fn step(&self) -> Step {
        let steps = self.old.iter().chain(&self.new).map(|input| input.step);
        steps.min().unwrap_or(Step::FetchExtract)
    }

    /// The sort key of the difference. A lower rank means that the user is likelier to have made it
    /// directly.
    fn rank(&self) -> usize {
        let mut root_names = ROOT_VARIABLES.iter();
        match root_names.position(|name| self.is_variable(name)) {
            Some(position) => position,
            None if self.is_derived_path() => ROOT_VARIABLES.len() + 1,
            None => ROOT_VARIABLES.len(),
        }
    }

    fn is_variable(&self, name: &str) -> bool {
        self.label.kind() == InputKind::Variable && self.label.name() == name
    }

    fn is_derived_path(&self) -> bool {
        DERIVED_PATHS.iter().any(|var| self.is_variable(var.name()))
    }

    fn follows_from(&self, root: &Self) -> bool {
        let is_source = |kind| matches!(kind, InputKind::Source | InputKind::SourcePlacement);
        let moves_paths = root.rank() < ROOT_VARIABLES.len()
            || root.is_derived_path()
            || is_source(root.label.kind());
        if moves_paths && self.is_derived_path() {
            return true;
        }

        // A new version renames the archives and the local patches.
        let kind = self.label.kind();
        if root.is_variable(Var::VERSION.name()) && (is_source(kind) || kind == InputKind::Patch) {
            return true;
        }

        let (Some((root_old, root_new)), Some((old, new))) = (root.values(), self.values()) else {
            return false;
        };
        let embeds_root = root.rank() < ROOT_VARIABLES.len() && !root_old.as_str().is_empty();
        embeds_root && old.as_str().replace(root_old.as_str(), root_new.as_str()) == new.as_str()
    }

    /// The old and the new value of an input that was modified.
    fn values(&self) -> Option<(&InputValue, &InputValue)> {
        Some((&self.old?.value, &self.new?.value))
    }

    fn describe(&self) -> String {
        let label = self.label;
        let is_missing = |input: &Input| input.value.as_str() == MISSING;
        if label.kind() == InputKind::Patch && self.new.is_some_and(is_missing) {
            return format!("{label} does not exist");
        }

        match self.values() {
            Some((old, new)) => match shown_values(old, new) {
                Some((old, new)) => format!("{label} changed from `{old}` to `{new}`"),
                None => format!("{label} changed"),
            },
            None if self.new.is_some() => format!("{label} is new"),
            None => format!("{label} is gone"),
        }
    }
}

/// The old and the new value for a message: whole, or else only the differing words. `None` if even
/// those words are too long.
fn shown_values(old: &InputValue, new: &InputValue) -> Option<(String, String)> {
    if old.is_digest() || new.is_digest() {
        return None;
    }

    let fits = |old: &str, new: &str| old.len() + new.len() <= MAX_SHOWN_LENGTH;
    if fits(old.as_str(), new.as_str()) {
        return Some((old.to_string(), new.to_string()));
    }

    let old_words = words_missing_from(old, new);
    let new_words = words_missing_from(new, old);
    let is_telling = old_words != new_words && fits(&old_words, &new_words);
    is_telling.then_some((old_words, new_words))
}

/// The words of `value` that `other` lacks, after an ellipsis.
fn words_missing_from(value: &InputValue, other: &InputValue) -> String {
    let other_words: Vec<&str> = other.as_str().split_whitespace().collect();

    let mut shown = vec!["…"];
    for word in value.as_str().split_whitespace() {
        if !other_words.contains(&word) {
            shown.push(word);
        }
    }
    shown.join(" ")
}
