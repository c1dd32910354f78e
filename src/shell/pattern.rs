//! Shell patterns: matching, prefix and suffix removal, and pathname expansion.

use crate::fs;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// A parsed pattern with `*`, `?`, `[…]` and backslash escapes. Every text is a valid pattern.
#[derive(Debug, Clone)]
pub struct Pattern {
    elements: Vec<PatternElement>,
}

/// Which match to take where a pattern has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MatchLength {
    Shortest,
    Longest,
}

#[derive(Debug, Clone)]
enum PatternElement {
    Literal(char),
    AnyChar,
    Star,
    Bracket(BracketExpression),
}

impl Pattern {
    pub fn new(text: &str) -> Self {
        let mut elements = Vec::new();
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            let element = match c {
                '*' => PatternElement::Star,
                '?' => PatternElement::AnyChar,
                '\\' => PatternElement::Literal(chars.next().unwrap_or('\\')),
                '[' => match BracketExpression::parse(chars.as_str()) {
                    Some((bracket, rest)) => {
                        chars = rest.chars();
                        PatternElement::Bracket(bracket)
                    }
                    None => PatternElement::Literal('['),
                },
                _ => PatternElement::Literal(c),
            };
            elements.push(element);
        }
        Self { elements }
    }

    /// Whether the pattern matches all of `text`.
    pub fn matches(&self, text: &str) -> bool {
        let mut index = 0;
        let mut rest = text.chars();
        // The element after the latest star, and the text that this star has not taken. Only that
        // star ever needs to take more, which keeps this quadratic at worst.
        let mut latest_star = None;

        loop {
            let is_matched = match self.elements.get(index) {
                Some(PatternElement::Star) => {
                    latest_star = Some((index + 1, rest.clone()));
                    true
                }
                Some(element) => rest.next().is_some_and(|c| element.accepts(c)),
                None if rest.as_str().is_empty() => return true,
                None => false,
            };
            if is_matched {
                index += 1;
                continue;
            }

            // Let the star take one more character, and try again from there.
            let Some((after_star, untaken)) = &mut latest_star else {
                return false;
            };
            if untaken.next().is_none() {
                return false;
            }
            index = *after_star;
            rest = untaken.clone();
        }
    }

    /// `${text#pattern}` or `${text##pattern}`.
    pub fn trim_prefix<'a>(&self, text: &'a str, length: MatchLength) -> &'a str {
        let mut ends = char_boundaries(text).filter(|&end| self.matches(&text[..end]));
        let end = match length {
            MatchLength::Shortest => ends.next(),
            MatchLength::Longest => ends.next_back(),
        };
        &text[end.unwrap_or(0)..]
    }

    /// `${text%pattern}` or `${text%%pattern}`.
    pub fn trim_suffix<'a>(&self, text: &'a str, length: MatchLength) -> &'a str {
        let mut starts = char_boundaries(text).filter(|&start| self.matches(&text[start..]));
        let start = match length {
            MatchLength::Shortest => starts.next_back(),
            MatchLength::Longest => starts.next(),
        };
        &text[..start.unwrap_or(text.len())]
    }

    /// The one text that it matches, if it has no wildcard.
    fn as_literal(&self) -> Option<String> {
        let mut text = String::new();
        for element in &self.elements {
            match element {
                PatternElement::Literal(c) => text.push(*c),
                _ => return None,
            }
        }
        Some(text)
    }
}

fn char_boundaries(text: &str) -> impl DoubleEndedIterator<Item = usize> {
    (0..=text.len()).filter(|&at| text.is_char_boundary(at))
}

impl PatternElement {
    fn accepts(&self, c: char) -> bool {
        match self {
            Self::Literal(literal) => *literal == c,
            Self::AnyChar | Self::Star => true,
            Self::Bracket(bracket) => bracket.accepts(c),
        }
    }
}

/// `[a-z_]` or `[![:digit:]]`.
#[derive(Debug, Clone)]
struct BracketExpression {
    is_negated: bool,
    members: Vec<CharSet>,
}

#[derive(Debug, Clone)]
enum CharSet {
    Range(char, char),
    Class(fn(&char) -> bool),
}

impl BracketExpression {
    /// Parses what follows `[`, and returns the text after `]` too. `None` if it is never closed.
    fn parse(text: &str) -> Option<(Self, &str)> {
        let mut bracket = Self {
            is_negated: text.starts_with('!'),
            members: Vec::new(),
        };

        let mut rest = text.strip_prefix('!').unwrap_or(text);
        loop {
            // A `]` that comes first is a member.
            if !bracket.members.is_empty()
                && let Some(after) = rest.strip_prefix(']')
            {
                return Some((bracket, after));
            }

            let (member, after) = parse_class(rest).or_else(|| parse_range(rest))?;
            bracket.members.push(member);
            rest = after;
        }
    }

    fn accepts(&self, c: char) -> bool {
        let is_member = self.members.iter().any(|member| match member {
            CharSet::Range(low, high) => (*low..=*high).contains(&c),
            CharSet::Class(test) => test(&c),
        });
        is_member != self.is_negated
    }
}

/// Parses `[:name:]`.
fn parse_class(text: &str) -> Option<(CharSet, &str)> {
    let (name, rest) = text.strip_prefix("[:")?.split_once(":]")?;
    let test = match name {
        "alnum" => char::is_ascii_alphanumeric,
        "alpha" => char::is_ascii_alphabetic,
        "blank" | "space" => char::is_ascii_whitespace,
        "digit" => char::is_ascii_digit,
        "lower" => char::is_ascii_lowercase,
        "punct" => char::is_ascii_punctuation,
        "upper" => char::is_ascii_uppercase,
        "xdigit" => char::is_ascii_hexdigit,
        _ => return None,
    };
    Some((CharSet::Class(test), rest))
}

/// Parses `a-z`, or a single character.
fn parse_range(text: &str) -> Option<(CharSet, &str)> {
    let mut chars = text.chars();
    let low = match chars.next()? {
        '\\' => chars.next()?,
        c => c,
    };

    // A `-` that comes last is a member.
    let has_high = chars.as_str().starts_with('-') && !chars.as_str().starts_with("-]");
    let high = if has_high { chars.nth(1)? } else { low };
    Some((CharSet::Range(low, high), chars.as_str()))
}

/// `text` as a pattern that matches only itself.
pub fn escape(text: &str) -> String {
    let mut pattern = String::new();
    for c in text.chars() {
        if matches!(c, '*' | '?' | '[' | '\\') {
            pattern.push('\\');
        }
        pattern.push(c);
    }
    pattern
}

/// The existing paths that `pattern` matches, sorted. A relative pattern starts at `base`.
pub fn expand(base: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    let is_absolute = pattern.starts_with('/');
    let start = if is_absolute { Path::new("/") } else { base };

    let mut paths = vec![start.to_owned()];
    for component in pattern.split('/').filter(|part| !part.is_empty()) {
        paths = expand_component(&paths, component)?;
    }

    paths.retain(|path| fs::lstat(path).is_some());
    Ok(paths)
}

/// The paths directly in `folders` that one component of a pattern can stand for.
fn expand_component(folders: &[PathBuf], component: &str) -> Result<Vec<PathBuf>> {
    let pattern = Pattern::new(component);
    if let Some(name) = pattern.as_literal() {
        return Ok(folders.iter().map(|folder| folder.join(&name)).collect());
    }

    let mut matches = Vec::new();
    for folder in folders {
        for path in fs::list(folder)? {
            let name = fs::file_name(&path);
            let is_hidden = name.starts_with('.') && !component.starts_with('.');
            if !is_hidden && pattern.matches(&name) {
                matches.push(path);
            }
        }
    }
    Ok(matches)
}
