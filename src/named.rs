//! The one way in which enums get the names that users type and read.
//!
//! An enum derives `strum::IntoStaticStr` and `strum::VariantArray`, and says how its variants are
//! written with `#[strum(serialize_all = "…")]`. That gives it [`Named`].

use crate::spelling;

/// An enum whose variants each have a name.
pub trait Named: strum::VariantArray + Into<&'static str> + Copy {
    /// Every variant, in the order of declaration.
    fn all() -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        Self::VARIANTS.iter().copied()
    }

    fn name(self) -> &'static str {
        self.into()
    }

    fn names() -> impl Iterator<Item = &'static str> + Clone {
        Self::all().map(Self::name)
    }

    fn from_name(name: &str) -> Option<Self> {
        Self::all().find(|variant| variant.name() == name)
    }

    /// As [`Self::from_name`]. The error reads "unknown `noun` `name`", with a suggestion.
    fn parse_as(noun: &str, name: &str) -> Result<Self, String> {
        match Self::from_name(name) {
            Some(variant) => Ok(variant),
            None => {
                let names: Vec<&str> = Self::names().collect();
                Err(spelling::unknown(noun, name, names))
            }
        }
    }
}

impl<T: strum::VariantArray + Into<&'static str> + Copy> Named for T {}

#[cfg(test)]
mod tests {
    use super::Named;

    #[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr, strum::VariantArray)]
    #[strum(serialize_all = "snake_case")]
    enum Fruit {
        Apple,
        BloodOrange,
    }

    #[test]
    fn a_name_leads_back_to_its_variant() {
        assert_eq!(Fruit::BloodOrange.name(), "blood_orange");
        assert_eq!(Fruit::from_name("blood_orange"), Some(Fruit::BloodOrange));
        assert_eq!(
            Fruit::parse_as("fruit", "aple").unwrap_err(),
            "unknown fruit `aple`; did you mean `apple`?"
        );
    }
}
