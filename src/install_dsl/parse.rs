//! Reads both forms of the language into [`Spec`] values.

use super::SpecError;
use crate::shell::pattern::Pattern;

/// How deep `%[…]` may nest, and how often `%[@…]` may evaluate its own result.
pub const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpecSyntax {
    /// `INSTALL_FILES`: no patterns, expressions or escapes.
    Old,
    /// `INSTALL_FILES_V2`.
    New,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    Prefix { longest: bool },
    Suffix { longest: bool },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Text(String),
    Glob(Word),
    Expression {
        again: bool,
        name: String,
        cuts: Vec<(Cut, Word)>,
        column: usize,
    },
}

pub type Word = Vec<Piece>;

#[derive(Clone, Debug)]
pub struct Spec {
    pub text: String,
    pub may_fail: bool,
    pub operation: Operation,
    /// Empty for `-`, `/` and `t`.
    pub left: Word,
    pub right: Word,
}

impl SpecSyntax {
    /// The form that a list of unknown age is in: the old one, unless it has something that only the new one has.
    pub fn of(list: &str) -> Self {
        let is_new = |spec: &Spec| {
            let has_digits = spec.text[1..].starts_with(|c: char| c.is_ascii_digit());
            ["%<", "%[", "\\="]
                .iter()
                .any(|mark| spec.text.contains(mark))
                || spec.text.starts_with(['?', ':', '+'])
                || spec.operation == Operation::Touch
                || matches!(spec.operation, Operation::Mode | Operation::TouchAt) && has_digits
        };
        let has_expression = list.contains("%<") || list.contains("%[");
        if parse(list, Self::New, None).map_or(has_expression, |specs| specs.iter().any(is_new)) {
            Self::New
        } else {
            Self::Old
        }
    }
}

impl Spec {
    pub fn sets_mode(&self) -> bool {
        self.operation == Operation::Mode
    }
}

impl Cut {
    pub fn apply<'a>(self, pattern: &str, text: &'a str) -> &'a str {
        match self {
            Cut::Prefix { longest } => Pattern::new(pattern).remove_prefix(text, longest),
            Cut::Suffix { longest } => Pattern::new(pattern).remove_suffix(text, longest),
        }
    }
}

/// Parses a whole list first, so that a mistake in its last spec changes no file. Without a `separator`, any
/// white space separates specs, and a comment runs to the end of its line.
pub fn parse(
    list: &str,
    form: SpecSyntax,
    separator: Option<&str>,
) -> Result<Vec<Spec>, SpecError> {
    let texts: Vec<&str> = match separator {
        Some(stamps) => list
            .split(|c| stamps.contains(c))
            .map(str::trim)
            .filter(|text| !text.is_empty() && !text.starts_with('#'))
            .collect(),
        None => list
            .lines()
            .flat_map(|line| {
                line.split_whitespace()
                    .take_while(|text| !text.starts_with('#'))
            })
            .collect(),
    };
    let one = |text: &str| {
        let parsed = if form == SpecSyntax::Old {
            old_spec(text)
        } else {
            new_spec(text)
        };
        parsed.map_err(|(at, cause)| SpecError {
            cause,
            spec: text.into(),
            column: text[..at].chars().count(),
        })
    };
    texts.into_iter().map(one).collect()
}

/// A byte offset and a cause.
type Mistake = (usize, String);

fn old_spec(text: &str) -> Result<Spec, Mistake> {
    let is_mode = |left: &str| {
        left.len() == 5
            && left.starts_with('m')
            && left[1..].bytes().all(|b| (b'0'..=b'7').contains(&b))
    };
    let (operation, left, right) = match (text.strip_prefix('-'), text.split_once('=')) {
        (Some(path), _) => (
            Operation::Remove,
            "",
            path.strip_prefix('=').unwrap_or(path),
        ),
        (_, Some(("/", path))) => (Operation::MakeDir, "", path),
        (_, Some((left, right))) if left.starts_with('!') => (Operation::Move, &left[1..], right),
        (_, Some((left, right))) if left.starts_with('@') => (Operation::Link, &left[1..], right),
        (_, Some((left, right))) if is_mode(left) => (Operation::Mode, &left[1..], right),
        (_, Some((left, right))) if left.starts_with('o') && !left.contains('/') => {
            (Operation::Owner, &left[1..], right)
        }
        (_, Some((left, right))) => (Operation::Copy, left, right),
        (None, None) => return Err((text.len(), "expected `=`".into())),
    };
    let word = |text: &str| Word::from_iter((!text.is_empty()).then(|| Piece::Text(text.into())));
    finish(Spec {
        text: text.into(),
        may_fail: false,
        operation,
        left: word(left),
        right: word(right),
    })
}

fn new_spec(text: &str) -> Result<Spec, Mistake> {
    let mut reader = Reader {
        text,
        at: text.len() - text.trim_start_matches('?').len(),
    };
    let may_fail = reader.at > 0;
    let operation = match reader.rest().chars().next() {
        Some('-') => Operation::Remove,
        Some('/') => Operation::MakeDir,
        Some('t') => Operation::Touch,
        Some(':') => Operation::Copy,
        Some('!') => Operation::Move,
        Some('@') => Operation::Link,
        Some('+') => Operation::CopyIfNewer,
        Some('g') => Operation::Group,
        Some('m') => Operation::Mode,
        Some('o') => Operation::Owner,
        Some('T') => Operation::TouchAt,
        // The manual's own example copies with `?` and no operation.
        Some('%') if may_fail => Operation::Copy,
        _ => {
            return Err((
                reader.at,
                "expected an operation, one of - / t : ! @ + g m o T".into(),
            ));
        }
    };
    reader.at += usize::from(!reader.rest().starts_with('%'));
    let left = if is_unary(operation) {
        Word::new()
    } else {
        reader.word(&['='], false, 0)?
    };
    if !reader.take("=") {
        return Err((reader.at, "expected `=`".into()));
    }
    let right = reader.word(&[], false, 0)?;
    finish(Spec {
        text: text.into(),
        may_fail,
        operation,
        left,
        right,
    })
}

fn is_unary(operation: Operation) -> bool {
    matches!(
        operation,
        Operation::Remove | Operation::MakeDir | Operation::Touch
    )
}

fn finish(spec: Spec) -> Result<Spec, Mistake> {
    if spec.left.is_empty() && !is_unary(spec.operation) {
        Err((
            spec.text.find('=').unwrap_or(0),
            "nothing before `=`".into(),
        ))
    } else if spec.right.is_empty()
        && !matches!(
            spec.operation,
            Operation::Copy | Operation::Move | Operation::CopyIfNewer
        )
    {
        Err((spec.text.len(), "expected a path".into()))
    } else {
        Ok(spec)
    }
}

/// The pieces of a parameter's value, for `%[@…]`.
pub fn word(text: &str) -> Result<Word, String> {
    Reader { text, at: 0 }
        .word(&[], false, 0)
        .map_err(|(_, cause)| cause)
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
}

impl Reader<'_> {
    fn rest(&self) -> &str {
        &self.text[self.at..]
    }

    fn take(&mut self, mark: &str) -> bool {
        let found = self.rest().starts_with(mark);
        self.at += if found { mark.len() } else { 0 };
        found
    }

    /// Inside an expression, `%[0-9]` is a cut with a character class, and `%[name]` a nested expression.
    fn starts_expression(&self, ends: &[char]) -> bool {
        let Some(inner) = self.rest().strip_prefix("%[") else {
            return false;
        };
        let after_name = inner
            .trim_start_matches('@')
            .trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        !ends.contains(&']')
            || after_name.len() < inner.len() && after_name.starts_with([']', '#', '%'])
    }

    /// Reads up to one of `ends`. In a pattern, backslashes stay and `[…]` is one unit.
    fn word(&mut self, ends: &[char], is_pattern: bool, depth: usize) -> Result<Word, Mistake> {
        if depth > MAX_DEPTH {
            return Err((
                self.at,
                format!("expressions nest more than {MAX_DEPTH} deep"),
            ));
        }
        let mut word = Word::new();
        while let Some(c) = self.rest().chars().next() {
            let start = self.at;
            if self.starts_expression(ends) && self.take("%[") {
                word.push(self.expression(start, depth)?);
                continue;
            } else if !is_pattern && self.take("%<") {
                let glob = self.word(&['>'], true, depth + 1)?;
                if !self.take(">") || glob.is_empty() {
                    return Err((start, "expected a pattern and `>` after `%<`".into()));
                }
                word.push(Piece::Glob(glob));
                continue;
            } else if ends.contains(&c) {
                break;
            }
            let after = &self.text[start + c.len_utf8()..];
            let class = after
                .get(1..)
                .and_then(|rest| rest.find(']'))
                .filter(|_| is_pattern && c == '[');
            let (skipped, length) = match (c, after.chars().next(), class) {
                ('\\', Some(next), _) if is_pattern => (0, 1 + next.len_utf8()),
                ('\\', Some('=' | '%' | '#' | '\\'), _) => (1, 2),
                (_, _, Some(end)) if !ends.contains(&']') || after[end + 2..].contains(']') => {
                    (0, end + 3)
                }
                _ => (0, c.len_utf8()),
            };
            self.at += length;
            match word.last_mut() {
                Some(Piece::Text(text)) => text.push_str(&self.text[start + skipped..self.at]),
                _ => word.push(Piece::Text(self.text[start + skipped..self.at].into())),
            }
        }
        Ok(word)
    }

    fn expression(&mut self, start: usize, depth: usize) -> Result<Piece, Mistake> {
        let again = self.take("@");
        let name: String = self
            .rest()
            .chars()
            .take_while(|c| c.is_ascii_alphanumeric() || *c == '_')
            .collect();
        if name.is_empty() {
            return Err((self.at, "expected a parameter's name".into()));
        }
        self.at += name.len();
        let mut cuts = Vec::new();
        // The manual's grammar closes with `%]`, and every recipe with `]`.
        while !(self.take("]") || self.take("%]")) {
            let cut = if self.take("#") {
                Cut::Prefix {
                    longest: self.take("#"),
                }
            } else if self.take("%") {
                Cut::Suffix {
                    longest: self.take("%"),
                }
            } else {
                return Err((self.at, "expected `]`, or one of ## # %% %".into()));
            };
            cuts.push((cut, self.word(&[']', '#', '%'], true, depth + 1)?));
        }
        Ok(Piece::Expression {
            again,
            name,
            cuts,
            column: self.text[..start].chars().count(),
        })
    }
}
