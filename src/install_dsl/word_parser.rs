//! Parses the words of the new syntax: literal text, `%<…>` globs and `%[…]` expressions.

use super::error::{SpecSyntaxError, SyntaxProblem};
use super::spec::{
    MAX_DEPTH, Operation, ParameterExpression, PatternRemoval, RemovalOperator, SpecWord, WordPart,
};
use crate::shell::pattern::MatchLength;

/// Where a word stands, which decides what ends it and how it is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WordPosition {
    BeforeEquals,
    /// The last word, which runs to the end of the text.
    Last,
    /// Between `%<` and `>`.
    InGlob,
    /// After `#` or `%` in an expression.
    InRemoval,
}

impl WordPosition {
    fn is_ended_by(self, c: char) -> bool {
        match self {
            Self::BeforeEquals => c == '=',
            Self::Last => false,
            Self::InGlob => c == '>',
            Self::InRemoval => matches!(c, ']' | '#' | '%'),
        }
    }

    /// In a pattern, backslashes stay and `[…]` is one unit.
    fn is_pattern(self) -> bool {
        matches!(self, Self::InGlob | Self::InRemoval)
    }
}

/// A cursor in the text of one spec or parameter.
pub struct WordParser<'a> {
    text: &'a str,
    /// In bytes.
    offset: usize,
}

impl<'a> WordParser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0 }
    }

    pub fn operation(&mut self) -> Result<Operation, SpecSyntaxError> {
        let Some(operation) = self.peek().and_then(Operation::from_symbol) else {
            return Err(self.error(SyntaxProblem::NoOperation));
        };
        self.advance(1);
        Ok(operation)
    }

    /// Parses one word, and stops before the character that ends it.
    pub fn word(&mut self, position: WordPosition) -> Result<SpecWord, SpecSyntaxError> {
        self.nested_word(position, 0)
    }

    fn nested_word(
        &mut self,
        position: WordPosition,
        depth: usize,
    ) -> Result<SpecWord, SpecSyntaxError> {
        if depth > MAX_DEPTH {
            return Err(self.error(SyntaxProblem::TooDeep));
        }

        let mut word = SpecWord::new();
        while let Some(next) = self.peek() {
            if self.is_at_expression(position) {
                word.push(WordPart::Expression(self.expression(depth)?));
            } else if !position.is_pattern() && self.rest().starts_with("%<") {
                word.push(WordPart::Glob(self.glob(depth)?));
            } else if position.is_ended_by(next) {
                break;
            } else if position.is_pattern() {
                push_literal(&mut word, self.pattern_unit(position));
            } else {
                push_literal(&mut word, self.unescaped_char());
            }
        }
        Ok(word)
    }

    /// Whether an expression starts here. Inside an expression, `%[0-9]` removes a suffix that a
    /// character class matches, whereas `%[name]` is a nested expression.
    fn is_at_expression(&self, position: WordPosition) -> bool {
        let Some(inner) = self.rest().strip_prefix("%[") else {
            return false;
        };
        if position != WordPosition::InRemoval {
            return true;
        }

        let after_name = inner
            .trim_start_matches('@')
            .trim_start_matches(is_name_char);
        let has_name = after_name.len() < inner.len();
        has_name && after_name.starts_with([']', '#', '%'])
    }

    fn glob(&mut self, depth: usize) -> Result<SpecWord, SpecSyntaxError> {
        let start = self.offset;
        self.consume("%<");

        let pattern = self.nested_word(WordPosition::InGlob, depth + 1)?;
        if !self.consume(">") || pattern.is_empty() {
            return Err(SyntaxProblem::UnfinishedGlob.at(start));
        }
        Ok(pattern)
    }

    fn expression(&mut self, depth: usize) -> Result<ParameterExpression, SpecSyntaxError> {
        let column = self.text[..self.offset].chars().count();
        self.consume("%[");
        let expands_value = self.consume("@");
        let name = self.parameter_name()?;

        // Both ends are accepted: the grammar in midipix_build's manual has `%]`, and every recipe
        // has `]`.
        let mut removals = Vec::new();
        while !(self.consume("]") || self.consume("%]")) {
            let operator = self.removal_operator()?;
            let pattern = self.nested_word(WordPosition::InRemoval, depth + 1)?;
            removals.push(PatternRemoval { operator, pattern });
        }

        Ok(ParameterExpression {
            name: name.into(),
            expands_value,
            removals,
            column,
        })
    }

    fn parameter_name(&mut self) -> Result<&'a str, SpecSyntaxError> {
        let rest = self.rest();
        let length = rest.find(|c| !is_name_char(c)).unwrap_or(rest.len());
        if length == 0 {
            return Err(self.error(SyntaxProblem::NoParameterName));
        }
        Ok(self.advance(length))
    }

    fn removal_operator(&mut self) -> Result<RemovalOperator, SpecSyntaxError> {
        if self.consume("##") {
            Ok(RemovalOperator::Prefix(MatchLength::Longest))
        } else if self.consume("#") {
            Ok(RemovalOperator::Prefix(MatchLength::Shortest))
        } else if self.consume("%%") {
            Ok(RemovalOperator::Suffix(MatchLength::Longest))
        } else if self.consume("%") {
            Ok(RemovalOperator::Suffix(MatchLength::Shortest))
        } else {
            Err(self.error(SyntaxProblem::UnfinishedExpression))
        }
    }

    /// Takes one character, without the backslash that may protect it.
    fn unescaped_char(&mut self) -> &'a str {
        if let Some(escaped) = self.rest().strip_prefix('\\')
            && escaped.starts_with(['=', '%', '#', '\\'])
        {
            self.advance(1);
        }
        self.advance(first_char_length(self.rest()))
    }

    /// Takes a backslash with the character after it, a character class, or one character.
    fn pattern_unit(&mut self, position: WordPosition) -> &'a str {
        let rest = self.rest();
        let length = match rest.strip_prefix('\\') {
            Some(escaped) => 1 + first_char_length(escaped),
            None => class_length(rest, position).unwrap_or(first_char_length(rest)),
        };
        self.advance(length)
    }

    pub fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    /// Moves past `token` if it comes next, and says whether it did.
    pub fn consume(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token);
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    pub fn error(&self, problem: SyntaxProblem) -> SpecSyntaxError {
        problem.at(self.offset)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Moves on by `length` bytes, and returns them.
    fn advance(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.offset += length;
        taken
    }
}

/// The length of the `[…]` that `text` starts with, if it starts with one.
fn class_length(text: &str, position: WordPosition) -> Option<usize> {
    // The first member of a class may itself be `]`.
    let after_first_member = text.strip_prefix('[')?.get(1..)?;
    let (_, after_class) = after_first_member.split_once(']')?;

    // The last `]` is needed to close the expression.
    if position == WordPosition::InRemoval && !after_class.contains(']') {
        return None;
    }
    Some(text.len() - after_class.len())
}

fn push_literal(word: &mut SpecWord, text: &str) {
    match word.last_mut() {
        Some(WordPart::Literal(literal)) => literal.push_str(text),
        _ => word.push(WordPart::Literal(text.into())),
    }
}

fn first_char_length(text: &str) -> usize {
    text.chars().next().map_or(0, char::len_utf8)
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}
