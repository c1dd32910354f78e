//! Shell patterns: matching, prefix and suffix removal, and pathname expansion.

use crate::fs;
use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone)]
pub struct Pattern(Vec<Token>);

#[derive(Debug, Clone)]
enum Token {
    Literal(char),
    Any,
    Star,
    Set { negated: bool, members: Vec<Member> },
}

#[derive(Debug, Clone)]
enum Member {
    Range(char, char),
    Class(fn(&char) -> bool),
}

impl Token {
    fn accepts(&self, c: char) -> bool {
        match self {
            Token::Literal(literal) => *literal == c,
            Token::Any | Token::Star => true,
            Token::Set { negated, members } => {
                let holds = |member: &Member| match member {
                    Member::Range(low, high) => (*low..=*high).contains(&c),
                    Member::Class(test) => test(&c),
                };
                members.iter().any(holds) != *negated
            }
        }
    }
}

impl Pattern {
    pub fn new(text: &str) -> Self {
        let mut tokens = Vec::new();
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            tokens.push(match c {
                '*' => Token::Star,
                '?' => Token::Any,
                '\\' => Token::Literal(chars.next().unwrap_or('\\')),
                '[' => match parse_set(chars.as_str()) {
                    Some((set, rest)) => {
                        chars = rest.chars();
                        set
                    }
                    None => Token::Literal('['),
                },
                _ => Token::Literal(c),
            });
        }
        Self(tokens)
    }

    pub fn matches(&self, text: &str) -> bool {
        let (mut index, mut rest) = (0, text.chars());
        // Only the latest star ever needs to take more, which keeps this quadratic at worst.
        let mut retry = None;
        loop {
            match self.0.get(index) {
                Some(Token::Star) => {
                    index += 1;
                    retry = Some((index, rest.clone()));
                    continue;
                }
                Some(token) if rest.next().is_some_and(|c| token.accepts(c)) => {
                    index += 1;
                    continue;
                }
                None if rest.as_str().is_empty() => return true,
                _ => {}
            }
            let Some((after_star, taken)) = &mut retry else {
                return false;
            };
            if taken.next().is_none() {
                return false;
            }
            (index, rest) = (*after_star, taken.clone());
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

    #[deprecated(note = "use `trim_prefix`")]
    pub fn remove_prefix<'a>(&self, text: &'a str, longest: bool) -> &'a str {
        self.trim_prefix(
            text,
            [MatchLength::Shortest, MatchLength::Longest][usize::from(longest)],
        )
    }

    #[deprecated(note = "use `trim_suffix`")]
    pub fn remove_suffix<'a>(&self, text: &'a str, longest: bool) -> &'a str {
        self.trim_suffix(
            text,
            [MatchLength::Shortest, MatchLength::Longest][usize::from(longest)],
        )
    }

    fn literal(&self) -> Option<String> {
        self.0
            .iter()
            .map(|token| {
                if let Token::Literal(c) = token {
                    Some(*c)
                } else {
                    None
                }
            })
            .collect()
    }
}

fn parse_set(text: &str) -> Option<(Token, &str)> {
    let negated = text.starts_with('!');
    let mut chars = text[usize::from(negated)..].chars();
    let mut members = Vec::new();
    loop {
        if let Some((name, rest)) = chars
            .as_str()
            .strip_prefix("[:")
            .and_then(|rest| rest.split_once(":]"))
            && let Some(test) = class(name)
        {
            members.push(Member::Class(test));
            chars = rest.chars();
            continue;
        }
        let low = match chars.next()? {
            ']' if !members.is_empty() => {
                return Some((Token::Set { negated, members }, chars.as_str()));
            }
            '\\' => chars.next()?,
            c => c,
        };
        let is_range = chars.as_str().starts_with('-') && !chars.as_str().starts_with("-]");
        members.push(Member::Range(
            low,
            if is_range { chars.nth(1)? } else { low },
        ));
    }
}

fn class(name: &str) -> Option<fn(&char) -> bool> {
    Some(match name {
        "alnum" => char::is_ascii_alphanumeric,
        "alpha" => char::is_ascii_alphabetic,
        "blank" | "space" => char::is_ascii_whitespace,
        "digit" => char::is_ascii_digit,
        "lower" => char::is_ascii_lowercase,
        "punct" => char::is_ascii_punctuation,
        "upper" => char::is_ascii_uppercase,
        "xdigit" => char::is_ascii_hexdigit,
        _ => return None,
    })
}

/// `text` as a pattern that matches only itself.
pub fn escape(text: &str) -> String {
    text.chars()
        .flat_map(|c| "*?[\\".contains(c).then_some('\\').into_iter().chain([c]))
        .collect()
}

/// The existing paths that `pattern` matches, sorted. A relative pattern starts at `base`.
pub fn expand(base: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    let mut paths = vec![if pattern.starts_with('/') {
        PathBuf::from("/")
    } else {
        base.to_owned()
    }];
    for part in pattern.split('/').filter(|part| !part.is_empty()) {
        let matcher = Pattern::new(part);
        let mut next = Vec::new();
        for folder in &paths {
            match matcher.literal() {
                Some(name) => next.push(folder.join(name)),
                None => next.extend(fs::list(folder)?.into_iter().filter(|path| {
                    let name = fs::file_name(path);
                    (!name.starts_with('.') || part.starts_with('.')) && matcher.matches(&name)
                })),
            }
        }
        paths = next;
    }
    paths.retain(|path| fs::lstat(path).is_some());
    Ok(paths)
}

/// Which match to take where a pattern has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatchLength {
    Shortest,
    Longest,
}

fn char_boundaries(text: &str) -> impl DoubleEndedIterator<Item = usize> {
    (0..=text.len()).filter(|&at| text.is_char_boundary(at))
}
