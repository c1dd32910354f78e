//! A package's fingerprint, kept as the list of things that went into it, so that a change can be named.
//! A release that adds to or respells this list rebuilds every user's prefix: treat it as a stored format.

use super::Change;
use crate::recipe::{Step, StepSet};
use crate::sys::digest::{self, Fields};
use crate::sys::error::redact;
use crate::sys::stored;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

const FORMAT: stored::Format = stored::Format { kind: "inputs", version: 1 };

/// Longer values are kept as digests.
const MAX_SHOWN: usize = 120;
const DIGESTED: &str = "sha256:";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Input {
    step: Step,
    value: Arc<str>,
}

pub type What = Cow<'static, str>;

#[derive(Clone, Debug, Default)]
pub struct Inputs(BTreeMap<What, Input>);

/// A value as it is stored.
pub fn shown(value: &str) -> Arc<str> {
    let is_plain = value.len() <= MAX_SHOWN && !value.contains('\n') && redact(value) == value;
    if is_plain { value.into() } else { format!("{DIGESTED}{}", digest::of_bytes(value)).into() }
}

impl Inputs {
    pub fn add(&mut self, step: Step, what: String, value: &str) {
        self.add_shown(step, what.into(), shown(value));
    }

    /// For a value that has been through [`shown`].
    pub fn add_shown(&mut self, step: Step, what: What, value: Arc<str>) {
        let input = self.0.entry(what).or_insert(Input { step, value });
        input.step = input.step.min(step);
    }

    pub fn add_digest(&mut self, step: Step, what: String, digest: &str) {
        self.add(step, what, &format!("{DIGESTED}{digest}"));
    }

    pub fn fingerprint(&self) -> String {
        let mut fields = Fields::default();
        for (what, input) in &self.0 {
            fields.add(&**what).add(&*input.value);
        }
        fields.finish()
    }

    pub fn names(&self) -> impl Iterator<Item = &What> {
        self.0.keys()
    }

    pub fn has_patches(&self) -> bool {
        self.0.keys().any(|what| what.starts_with("patch "))
    }

    /// Just the first line of the file.
    pub fn stored_fingerprint(path: &Path) -> Result<Option<String>> {
        FORMAT.load(path)
    }

    pub fn load(path: &Path) -> Result<Option<Self>> {
        let Some(mut reader) = FORMAT.open(path)? else { return Ok(None) };
        reader.require::<String>()?;
        Ok(Some(Self(reader.rest::<(What, Input)>()?.into_iter().collect())))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        FORMAT.save_with(path, &self.fingerprint(), &self.0)
    }

    /// What holds after running only `steps` with `self`, where `old` held before.
    pub fn over(&self, old: Self, steps: StepSet) -> Self {
        let kept = old.0.into_iter().filter(|(_, input)| !steps.contains(input.step));
        Self(kept.chain(self.0.clone().into_iter().filter(|(_, input)| steps.contains(input.step))).collect())
    }

    pub fn changes_since(&self, old: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for what in self.0.keys().chain(old.0.keys().filter(|what| !self.0.contains_key(*what))) {
            let is_shown = |input: &Input| !input.value.starts_with(DIGESTED);
            let (step, how) = match (old.0.get(what), self.0.get(what)) {
                (Some(old), Some(new)) if old.value == new.value => continue,
                (Some(old), Some(new)) if is_shown(old) && is_shown(new) => {
                    (new.step, format!("changed from `{}` to `{}`", old.value, new.value))
                }
                (Some(old), Some(new)) => (new.step.min(old.step), "changed".into()),
                (None, Some(new)) => (new.step, "is new".into()),
                (Some(old), None) => (old.step, "is gone".into()),
                (None, None) => continue,
            };
            changes.push(Change { step, what: format!("{what} {how}") });
        }
        changes.sort_by_key(|change| change.step);
        changes
    }
}
