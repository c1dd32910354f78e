//! One assignment in a new recipe.

use crate::recipe::Var;

pub struct RecipeLine {
    pub var: Var,
    /// One word of shell code, quoted as need be.
    pub value: String,
}

impl RecipeLine {
    pub fn new(var: Var, value: impl Into<String>) -> Self {
        Self {
            var,
            value: value.into(),
        }
    }
}
