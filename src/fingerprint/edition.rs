//! The editions of the rules for what counts as an input, and the way from one to the next.
//!
//! A later edition may add an input, spell a value differently, or retire an input. It never
//! renames a label, so that a change which was made before the upgrade keeps its name.

use super::gather;
use super::inputs::Inputs;

/// The rules by which a list of inputs was gathered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Edition {
    /// Those of stored format 1, and of the cache's first keys.
    First,
    #[default]
    Current,
    /// The current rules, with placeholders for the user's own directories. Only keys of the cache
    /// are made of such a list.
    Portable,
}

/// The same recipe's inputs today, by the rules of both editions.
pub struct BothEditions {
    pub first: Inputs,
    pub current: Inputs,
}

impl BothEditions {
    /// Translates a `stored` list of the first edition into the current one.
    ///
    /// An input that has not changed in its old spelling takes today's value, and so does one of a
    /// new kind. One that has changed keeps its stored value, and so still differs from today's.
    pub fn migrate(&self, stored: &Inputs) -> Inputs {
        let mut migrated = self.current.clone();
        for label in self.first.labels_differing_from(stored) {
            if !gather::is_retired(label) {
                migrated.copy_from(stored, label);
            }
        }
        migrated
    }

    /// Whether the first edition saw every input that the current one sees.
    pub fn see_the_same(&self) -> bool {
        self.current.labels().all(|label| self.first.has(label))
    }
}
