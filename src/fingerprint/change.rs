//! Says how one input differs from what the last build had.

use super::input::Input;
use super::label::InputLabel;
use crate::recipe::Step;
use serde::Serialize;

/// A reason to build again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    /// The first step that it makes stale.
    pub step: Step,
    /// For the user, such as "variable CC is new".
    pub what: String,
}

impl Change {
    pub(super) fn added(label: &InputLabel, new: &Input) -> Self {
        Self {
            step: new.step,
            what: format!("{label} is new"),
        }
    }

    pub(super) fn removed(label: &InputLabel, old: &Input) -> Self {
        Self {
            step: old.step,
            what: format!("{label} is gone"),
        }
    }

    pub(super) fn modified(label: &InputLabel, old: &Input, new: &Input) -> Self {
        if old.value.is_digest() || new.value.is_digest() {
            return Self {
                step: new.step.min(old.step),
                what: format!("{label} changed"),
            };
        }
        Self {
            step: new.step,
            what: format!("{label} changed from `{}` to `{}`", old.value, new.value),
        }
    }
}
