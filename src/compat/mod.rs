//! midipix_build's quirks, one named method each.
//!
//! A midipix_build checkout must build as it does with its own scripts, even where crossmill's own
//! rule is different. Other modules never ask whether a tree is such a checkout. They ask its
//! [`Compat`] about one behaviour, and the method's comment describes the checkout's behaviour,
//! whichever answer that gives. The names that mean something special in those trees are in
//! [`names`].

mod commands;
mod hooks;
mod loading;
pub mod names;
mod staging;
mod toolchain;

use std::path::Path;

/// Which of midipix_build's quirks apply to a tree, or to one package in it.
///
/// The default has none. A recipe of another format gets the default, even inside a checkout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Compat {
    checkout: Option<Revision>,
}

/// The generations of midipix_build that behave differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Revision {
    /// The driver's own scripts are in `subr/`.
    Of2021,
    Later,
}

impl Compat {
    /// A tree is a checkout if it has midipix_build's helper library, and one of its files of
    /// `defaults` lists the package variables.
    pub fn detect<'a>(root: &Path, mut defaults: impl Iterator<Item = &'a str>) -> Self {
        let lists_variables = defaults.any(|text| text.contains("DEFAULT_BUILD_VARS="));
        if !lists_variables || !root.join("subr.rtl").is_dir() {
            return Self::default();
        }

        let revision = if root.join("subr").is_dir() {
            Revision::Of2021
        } else {
            Revision::Later
        };
        Self {
            checkout: Some(revision),
        }
    }

    fn is_midipix(self) -> bool {
        self.checkout.is_some()
    }
}
