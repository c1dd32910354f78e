//! A parsed spec: an operation, and the words on either side of its `=`.

use crate::shell::pattern::{MatchLength, Pattern};
use serde::{Deserialize, Serialize};

/// How deep `%[…]` may nest, and how often `%[@…]` may evaluate its own result.
pub const MAX_DEPTH: usize = 32;

/// One operation on files, such as `m0755=bin/tool`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spec {
    /// As the recipe wrote it, for messages.
    pub text: String,
    /// Written with a leading `?`.
    pub may_fail: bool,
    pub operation: Operation,
    /// The source, mode, owner or time. Empty for a unary operation.
    pub left: SpecWord,
    /// The path that is made or changed.
    pub right: SpecWord,
}

impl Spec {
    pub fn sets_mode(&self) -> bool {
        self.operation == Operation::Mode
    }
}

/// The operation of a spec. Dry runs and `-V install` print the variants' names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operation {
    Remove,
    MakeDir,
    Touch,
    Copy,
    Move,
    Link,
    CopyIfNewer,
    Group,
    Mode,
    Owner,
    TouchAt,
}

impl Operation {
    /// The operation that a spec in the new syntax starts with.
    pub fn from_symbol(symbol: char) -> Option<Self> {
        match symbol {
            '-' => Some(Self::Remove),
            '/' => Some(Self::MakeDir),
            't' => Some(Self::Touch),
            ':' => Some(Self::Copy),
            '!' => Some(Self::Move),
            '@' => Some(Self::Link),
            '+' => Some(Self::CopyIfNewer),
            'g' => Some(Self::Group),
            'm' => Some(Self::Mode),
            'o' => Some(Self::Owner),
            'T' => Some(Self::TouchAt),
            _ => None,
        }
    }

    /// Whether it has nothing before the `=`.
    pub fn is_unary(self) -> bool {
        matches!(self, Self::Remove | Self::MakeDir | Self::Touch)
    }

    /// Whether it copies or moves, and so may have the prefix itself as its destination.
    pub fn is_transfer(self) -> bool {
        matches!(self, Self::Copy | Self::Move | Self::CopyIfNewer)
    }

    /// Whether a path stands before the `=`.
    pub fn has_source(self) -> bool {
        self.is_transfer() || self == Self::Link
    }
}

/// One side of a spec, or a pattern within a side.
pub type SpecWord = Vec<WordPart>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum WordPart {
    Literal(String),
    /// `%<pattern>`: the operation is done for each path that matches.
    Glob(SpecWord),
    Expression(ParameterExpression),
}

pub fn has_glob(word: &[WordPart]) -> bool {
    word.iter().any(|part| matches!(part, WordPart::Glob(_)))
}

/// `%[name]`, with any pattern removals after the name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ParameterExpression {
    pub name: String,
    /// Written `%[@name]`: the parameter's value may hold expressions itself.
    pub expands_value: bool,
    pub removals: Vec<PatternRemoval>,
    /// Where it starts in the spec, in characters.
    pub column: usize,
}

/// As in the shell's `${name#pattern}`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PatternRemoval {
    pub operator: RemovalOperator,
    pub pattern: SpecWord,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RemovalOperator {
    /// `#`, or `##` for the longest match.
    Prefix(MatchLength),
    /// `%`, or `%%` for the longest match.
    Suffix(MatchLength),
}

impl RemovalOperator {
    pub fn apply<'a>(self, pattern: &str, text: &'a str) -> &'a str {
        let pattern = Pattern::new(pattern);
        match self {
            Self::Prefix(length) => pattern.trim_prefix(text, length),
            Self::Suffix(length) => pattern.trim_suffix(text, length),
        }
    }
}
