//! One input's value, in the form in which it is stored.

use crate::recipe::Step;
use crate::{digest, urls};
use serde::{Deserialize, Serialize};
use std::fmt;

/// The longest value that is stored as text. A longer value is stored as its digest.
const MAX_PLAIN_LENGTH: usize = 120;
const DIGEST_MARK: &str = "sha256:";

/// The value of a patch that the recipe names, and that does not exist.
pub(super) const MISSING: &str = "missing";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Input {
    /// The step that a build restarts from when the value changes.
    pub step: Step,
    pub value: InputValue,
}

/// An input's value: the text itself if a message can show it, and otherwise its digest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct InputValue(String);

impl InputValue {
    pub fn from_text(text: &str) -> Self {
        let is_one_short_line = text.len() <= MAX_PLAIN_LENGTH && !text.contains('\n');
        let can_be_shown = is_one_short_line && !has_credentials(text);
        if can_be_shown {
            return Self(text.into());
        }
        Self([DIGEST_MARK, &digest::of_bytes(text)].concat())
    }

    /// Wraps a digest. A digest that is too long, such as a SHA-512, is digested again.
    pub fn from_digest(digest: &str) -> Self {
        Self::from_text(&[DIGEST_MARK, digest].concat())
    }

    pub fn is_digest(&self) -> bool {
        self.0.starts_with(DIGEST_MARK)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for InputValue {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

fn has_credentials(text: &str) -> bool {
    urls::redact(text) != text
}
