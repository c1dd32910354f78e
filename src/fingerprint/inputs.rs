//! A package's fingerprint, kept as the list of things that went into it, so that a change can be named.
//! A release that adds to or respells this list rebuilds every user's prefix: treat it as a stored format.

use crate::digest;
use crate::recipe::{Step, StepSet};
use crate::store::formats;
use crate::urls::redact;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::path::Path;

/// Longer values are kept as digests.
const MAX_SHOWN: usize = 120;
const DIGESTED: &str = "sha256:";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Input<'a> {
    step: Step,
    value: Cow<'a, str>,
}

pub type What = Cow<'static, str>;

/// In the order of their names.
#[derive(Clone, Debug, Default)]
pub struct Inputs<'a>(Vec<(What, Input<'a>)>);

/// A value as it is stored.
pub fn shown(value: &str) -> Cow<'_, str> {
    let is_plain = value.len() <= MAX_SHOWN && !value.contains('\n') && redact(value) == value;
    if is_plain {
        value.into()
    } else {
        [DIGESTED, &digest::of_bytes(value)].concat().into()
    }
}

impl<'a> Inputs<'a> {
    pub fn with_room() -> Self {
        Self(Vec::with_capacity(96))
    }

    /// Of two with the same name, the first counts.
    fn of(mut inputs: Vec<(What, Input<'a>)>) -> Self {
        inputs.sort_by(|a, b| a.0.cmp(&b.0));
        inputs.dedup_by(|a, b| a.0 == b.0);
        Self(inputs)
    }

    fn position(&self, what: &str) -> Result<usize, usize> {
        match self.0.last() {
            Some((last, _)) if **last < *what => Err(self.0.len()),
            _ => self.0.binary_search_by(|(known, _)| (**known).cmp(what)),
        }
    }

    fn get(&self, what: &str) -> Option<&Input<'a>> {
        self.position(what).ok().map(|at| &self.0[at].1)
    }

    pub fn add(&mut self, step: Step, what: What, value: &str) {
        self.add_shown(step, what, shown(value).into_owned().into());
    }

    /// For a value that has been through [`shown`].
    pub fn add_shown(&mut self, step: Step, what: What, value: Cow<'a, str>) {
        match self.position(&what) {
            Ok(at) => self.0[at].1.step = self.0[at].1.step.min(step),
            Err(at) => self.0.insert(at, (what, Input { step, value })),
        }
    }

    pub fn add_digest(&mut self, step: Step, what: String, digest: &str) {
        self.add(step, what.into(), &[DIGESTED, digest].concat());
    }

    pub fn fingerprint(&self) -> String {
        let mut fields = digest::Fields::default();
        self.0
            .iter()
            .fold(&mut fields, |fields, (what, input)| {
                fields.add(&**what).add(&*input.value)
            })
            .finish()
    }

    pub fn names(&self) -> impl Iterator<Item = &What> {
        self.0.iter().map(|(what, _)| what)
    }

    pub fn has_patches(&self) -> bool {
        self.names().any(|what| what.starts_with("patch "))
    }

    /// Just the first line of the file.
    pub fn stored_fingerprint(path: &Path) -> Result<Option<String>> {
        formats::INPUTS.load(path)
    }

    pub fn load(path: &Path) -> Result<Option<Self>> {
        let Some(mut reader) = formats::INPUTS.open(path)? else {
            return Ok(None);
        };
        reader.require::<String>()?;
        Ok(Some(Self::of(reader.rest()?)))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        formats::INPUTS.save_with(path, &self.fingerprint(), &self.0)
    }

    /// What holds after running only `steps` with `self`, where `old` held before.
    pub fn over(&self, old: Self, steps: StepSet) -> Self {
        let kept = old
            .0
            .into_iter()
            .filter(|(_, input)| !steps.contains(input.step));
        Self::of(
            self.0
                .iter()
                .filter(|(_, input)| steps.contains(input.step))
                .cloned()
                .chain(kept)
                .collect(),
        )
    }

    pub fn changes_since(&self, old: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for what in self
            .names()
            .chain(old.names().filter(|what| self.get(what).is_none()))
        {
            let is_shown = |input: &Input| !input.value.starts_with(DIGESTED);
            let (step, how) = match (old.get(what), self.get(what)) {
                (Some(old), Some(new)) if old.value == new.value => continue,
                (Some(old), Some(new)) if is_shown(old) && is_shown(new) => (
                    new.step,
                    format!("changed from `{}` to `{}`", old.value, new.value),
                ),
                (Some(old), Some(new)) => (new.step.min(old.step), "changed".into()),
                (None, Some(new)) => (new.step, "is new".into()),
                (Some(old), None) => (old.step, "is gone".into()),
                (None, None) => continue,
            };
            changes.push(Change {
                step,
                what: format!("{what} {how}"),
            });
        }
        changes.sort_by_key(|change| change.step);
        changes
    }
}

/// One input that differs from what the last build had.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    /// The first step that it makes stale.
    pub step: Step,
    pub what: String,
}
