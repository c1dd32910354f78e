//! The file installation language: specs are parsed, their words expanded, and the operations applied.

mod apply;
mod expand;
mod parse;

pub use apply::Installer;
pub use parse::{Spec, SpecSyntax, parse};

/// A spec that cannot be parsed or carried out, shown with a mark at the place.
#[derive(Debug, thiserror::Error)]
#[error("{cause}\n  {spec}\n  {}^", " ".repeat(*column))]
pub struct SpecError {
    pub cause: String,
    pub spec: String,
    pub column: usize,
}

#[deprecated(note = "use SpecSyntax")]
pub type Form = SpecSyntax;
