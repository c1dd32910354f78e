//! What can be wrong with a spec, and where in its text.

use super::spec::MAX_DEPTH;

/// A spec that cannot be parsed or carried out, shown with a mark at the place.
#[derive(Debug, thiserror::Error)]
#[error("{cause}\n  {spec}\n  {}^", " ".repeat(*column))]
pub struct SpecError {
    pub cause: String,
    pub spec: String,
    /// In characters, from 0.
    pub column: usize,
}

/// Text that does not follow the grammar.
#[derive(Debug)]
pub struct SpecSyntaxError {
    /// In bytes, from the start of the text that was parsed.
    pub offset: usize,
    pub problem: SyntaxProblem,
}

#[derive(Debug, thiserror::Error)]
pub enum SyntaxProblem {
    #[error("expected an operation, one of - / t : ! @ + g m o T")]
    NoOperation,
    #[error("expected `=`")]
    NoEqualsSign,
    #[error("nothing before `=`")]
    EmptyLeftSide,
    #[error("expected a path")]
    EmptyRightSide,
    #[error("expected a pattern and `>` after `%<`")]
    UnfinishedGlob,
    #[error("expected a parameter's name")]
    NoParameterName,
    #[error("expected `]`, or one of ## # %% %")]
    UnfinishedExpression,
    #[error("expressions nest more than {MAX_DEPTH} deep")]
    TooDeep,
}

impl SyntaxProblem {
    pub fn at(self, offset: usize) -> SpecSyntaxError {
        SpecSyntaxError {
            offset,
            problem: self,
        }
    }
}

impl SpecSyntaxError {
    pub fn in_spec(self, spec: &str) -> SpecError {
        SpecError {
            cause: self.problem.to_string(),
            spec: spec.into(),
            column: spec[..self.offset].chars().count(),
        }
    }
}

/// A word that parses, but cannot be evaluated.
#[derive(Debug)]
pub struct ExpansionError {
    /// The column of the faulty expression, or 0 if the whole spec is at fault.
    pub column: usize,
    pub cause: String,
}

impl ExpansionError {
    pub fn at(column: usize, cause: impl Into<String>) -> Self {
        Self {
            column,
            cause: cause.into(),
        }
    }

    pub fn in_spec(self, spec: &str) -> SpecError {
        SpecError {
            cause: self.cause,
            spec: spec.into(),
            column: self.column,
        }
    }
}
