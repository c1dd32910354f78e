//! The list of a package's inputs. Keeping the list, and not only its digest, lets a change be
//! named.

use super::change::{self, Change, Difference};
use super::input::{Input, InputValue, MISSING};
use super::label::{InputKind, InputLabel};
use crate::digest::Fields;
use crate::recipe::{Step, StepSet};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::path::Path;

/// A list of things that go into one package's build.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Inputs {
    /// The inputs, sorted by their labels.
    pub(super) list: Vec<(InputLabel, Input)>,
}

impl Inputs {
    /// The digest of every label and value. The steps are not part of it.
    pub fn fingerprint(&self) -> String {
        let mut fields = Fields::default();
        for (label, input) in &self.list {
            fields.add(label.as_str());
            fields.add(input.value.as_str());
        }
        fields.finish()
    }

    /// How these inputs differ from `old`, with the likeliest cause first.
    pub fn changes_since(&self, old: &Self) -> Vec<Change> {
        let mut differences = Vec::new();
        for label in self.labels_differing_from(old) {
            // Skip a patch order that is gone: the removed patch is reported as its own difference.
            if label.kind() == InputKind::PatchOrder && !self.has(label) {
                continue;
            }
            differences.push(Difference {
                label,
                old: old.get(label),
                new: self.get(label),
            });
        }
        change::explain(differences)
    }

    /// The inputs that only one of the lists has, or that have another value in each.
    pub fn labels_differing_from<'a>(&'a self, other: &'a Self) -> Vec<&'a InputLabel> {
        let mut labels = Vec::new();
        for label in self.labels() {
            if self.value(label) != other.value(label) {
                labels.push(label);
            }
        }
        labels.extend(other.labels().filter(|label| !self.has(label)));
        labels
    }

    pub fn has(&self, label: &InputLabel) -> bool {
        self.position(label).is_ok()
    }

    /// The value as it is stored, which may be a digest.
    pub fn value(&self, label: &InputLabel) -> Option<&str> {
        Some(self.get(label)?.value.as_str())
    }

    pub(super) fn step(&self, label: &InputLabel) -> Option<Step> {
        Some(self.get(label)?.step)
    }

    /// Whether the input is a patch that the recipe names but that does not exist.
    pub fn is_missing_patch(&self, label: &InputLabel) -> bool {
        label.kind() == InputKind::Patch && self.value(label) == Some(MISSING)
    }

    /// Whether the input is a missing patch whose path lies below `folder`.
    pub fn is_missing_patch_below(&self, label: &InputLabel, folder: &Path) -> bool {
        self.is_missing_patch(label) && Path::new(label.name()).starts_with(folder)
    }

    pub fn remove(&mut self, label: &InputLabel) {
        self.list.retain(|(other, _)| other != label);
    }

    /// Copies one input from `other`, or removes it if `other` lacks it.
    pub fn copy_from(&mut self, other: &Self, label: &InputLabel) {
        self.remove(label);
        if let Some(input) = other.get(label) {
            self.add(input.step, label.clone(), input.value.clone());
        }
    }

    /// Only the inputs of the kinds that `is_wanted` accepts.
    pub fn of_kinds(&self, is_wanted: impl Fn(InputKind) -> bool) -> Self {
        let mut chosen = self.clone();
        chosen.list.retain(|(label, _)| is_wanted(label.kind()));
        chosen
    }

    pub fn labels(&self) -> impl Iterator<Item = &InputLabel> {
        self.list.iter().map(|(label, _)| label)
    }

    pub fn has_patches(&self) -> bool {
        self.labels().any(|label| label.kind() == InputKind::Patch)
    }

    /// Only the inputs of `steps`.
    pub fn of_steps(mut self, steps: StepSet) -> Self {
        self.list.retain(|(_, input)| steps.contains(input.step));
        self
    }

    /// The inputs after a partial build: this list's inputs for `steps`, and `old`'s inputs for all
    /// other steps.
    pub fn over(self, old: Self, steps: StepSet) -> Self {
        let mut merged = self.of_steps(steps);
        for (label, input) in old.list {
            if !steps.contains(input.step) && !merged.has(&label) {
                merged.add(input.step, label, input.value);
            }
        }
        merged
    }

    pub fn add_text(&mut self, step: Step, label: InputLabel, text: &str) {
        self.add(step, label, InputValue::from_text(text));
    }

    pub fn add_digest(&mut self, step: Step, label: InputLabel, digest: &str) {
        self.add(step, label, InputValue::from_digest(digest));
    }

    /// Adds an input. A label that is added twice keeps its first value and its earliest step.
    pub(super) fn add(&mut self, step: Step, label: InputLabel, value: InputValue) {
        match self.position(&label) {
            Ok(index) => {
                let (_, input) = &mut self.list[index];
                input.step = input.step.min(step);
            }
            Err(index) => self.list.insert(index, (label, Input { step, value })),
        }
    }

    fn get(&self, label: &InputLabel) -> Option<&Input> {
        let (_, input) = &self.list[self.position(label).ok()?];
        Some(input)
    }

    /// The label's index in the list, or else the index at which it belongs.
    fn position(&self, label: &InputLabel) -> Result<usize, usize> {
        // Most inputs are added in the order of their labels.
        if self.list.last().is_none_or(|(last, _)| last < label) {
            return Err(self.list.len());
        }
        self.list.binary_search_by(|(other, _)| other.cmp(label))
    }
}

/// In JSON, the list is an object with the labels as its keys.
impl Serialize for Inputs {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.list.iter().map(|(label, input)| (label, input)))
    }
}

impl<'de> Deserialize<'de> for Inputs {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Inputs {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("inputs by their labels")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((label, Input { step, value })) = map.next_entry()? {
            self.add(step, label, value);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::{InputKind, InputLabel, Inputs};
    use crate::recipe::{Step, StepSet};

    fn variables(list: &[(Step, &str, &str)]) -> Inputs {
        let mut inputs = Inputs::default();
        for &(step, name, text) in list {
            inputs.add_text(step, InputLabel::new(InputKind::Variable, name), text);
        }
        inputs
    }

    fn reasons(new: &Inputs, old: &Inputs) -> Vec<String> {
        let changes = new.changes_since(old);
        changes.into_iter().map(|change| change.what).collect()
    }

    #[test]
    fn changes_are_named_in_the_order_of_their_steps() {
        let old = variables(&[(Step::Build, "A", "1"), (Step::Configure, "B", "1")]);
        let new = variables(&[(Step::Build, "A", "2"), (Step::Install, "C", "1")]);
        let expected = [
            "variable B is gone",
            "variable A changed from `1` to `2`",
            "variable C is new",
        ];
        assert_eq!(reasons(&new, &old), expected);
    }

    #[test]
    fn what_follows_from_a_new_version_is_folded_into_it() {
        let of_version = |version: &str| {
            variables(&[
                (Step::Build, "VERSION", version),
                (Step::Configure, "BUILD_DIR", &format!("/a-{version}")),
                (Step::Install, "SAMPLES", &format!("etc/a-{version}.conf")),
            ])
        };
        let changes = of_version("2").changes_since(&of_version("1"));

        assert_eq!(changes.len(), 1);
        assert_eq!(changes[0].what, "variable VERSION changed from `1` to `2`");
        assert_eq!(changes[0].step, Step::Configure);
    }

    #[test]
    fn a_step_that_did_not_run_keeps_its_old_inputs() {
        let old = variables(&[(Step::Build, "A", "1"), (Step::Install, "B", "1")]);
        let new = variables(&[(Step::Build, "A", "2"), (Step::Install, "B", "2")]);
        let merged = new.clone().over(old, StepSet::starting_at(Step::Install));
        assert_eq!(
            reasons(&new, &merged),
            ["variable A changed from `1` to `2`"]
        );
    }
}
