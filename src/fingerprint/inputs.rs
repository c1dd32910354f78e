//! A package's fingerprint, kept as the list of things that went into it, so that a change can be
//! named.

use super::change::Change;
use super::input::{Input, InputValue};
use super::label::{InputKind, InputLabel};
use crate::digest::Fields;
use crate::recipe::{Step, StepSet};
use crate::store::formats;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;

/// Everything that goes into one package's build.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    by_label: BTreeMap<InputLabel, Input>,
}

impl Inputs {
    /// The digest of every label and value. The steps are not part of it.
    pub fn fingerprint(&self) -> String {
        let mut fields = Fields::default();
        for (label, input) in &self.by_label {
            fields.add(label.as_str());
            fields.add(input.value.as_str());
        }
        fields.finish()
    }

    /// How these inputs differ from `old`, with the change that goes furthest back first.
    pub fn changes_since(&self, old: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for (label, input) in &self.by_label {
            match old.by_label.get(label) {
                Some(before) if before.value == input.value => {}
                Some(before) => changes.push(Change::modified(label, before, input)),
                None => changes.push(Change::added(label, input)),
            }
        }
        for (label, before) in &old.by_label {
            if !self.by_label.contains_key(label) {
                changes.push(Change::removed(label, before));
            }
        }

        changes.sort_by_key(|change| change.step);
        changes
    }

    pub fn labels(&self) -> impl Iterator<Item = &InputLabel> {
        self.by_label.keys()
    }

    pub fn has_patches(&self) -> bool {
        self.labels().any(|label| label.kind() == InputKind::Patch)
    }

    /// Only the inputs of `steps`.
    pub fn of_steps(mut self, steps: StepSet) -> Self {
        self.by_label.retain(|_, input| steps.contains(input.step));
        self
    }

    /// What holds after only `steps` have run with these inputs, where `old` held before.
    pub fn over(self, old: Self, steps: StepSet) -> Self {
        let mut merged = self.of_steps(steps);
        for (label, input) in old.by_label {
            if !steps.contains(input.step) {
                merged.by_label.entry(label).or_insert(input);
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

    /// A label that is added twice keeps its first value and its earliest step.
    pub(super) fn add(&mut self, step: Step, label: InputLabel, value: InputValue) {
        let input = self.by_label.entry(label).or_insert(Input { step, value });
        input.step = input.step.min(step);
    }
}

/// The stored file has the fingerprint on its first line, and then one input on each.
impl Inputs {
    pub fn load(path: &Path) -> Result<Option<Self>> {
        let Some(mut reader) = formats::INPUTS.open(path)? else {
            return Ok(None);
        };
        let _fingerprint: String = reader.require()?;

        let mut by_label = BTreeMap::new();
        for (label, input) in reader.rest::<(InputLabel, Input)>()? {
            by_label.entry(label).or_insert(input);
        }
        Ok(Some(Self { by_label }))
    }

    pub fn load_fingerprint(path: &Path) -> Result<Option<String>> {
        formats::INPUTS.load(path)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        formats::INPUTS.save_with(path, &self.fingerprint(), &self.by_label)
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
