//! Compares one recipe's inputs under the first edition and under the current edition.

use super::edition;
use super::inputs::Inputs;

/// The same recipe's inputs today, by the rules of both editions.
pub struct BothEditions {
    pub first: Inputs,
    pub current: Inputs,
}

impl BothEditions {
    /// Translates a `stored` list of the first edition into the current edition.
    ///
    /// An unchanged input takes today's value, and so does an input of a new kind. A changed input
    /// keeps its stored value, so that it still differs from today's.
    pub fn migrate(&self, stored: &Inputs) -> Inputs {
        let mut migrated = self.current.clone();
        for label in self.first.labels_differing_from(stored) {
            if !edition::is_retired(label) {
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
