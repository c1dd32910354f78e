//! Recognises and orders version numbers.

use crate::maintain::version_text::Mention;
use anyhow::Result;
use regex::{Regex, escape};
use std::sync::LazyLock;

/// Divides a version into letters before its number, the number, and the rest.
static PARTS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?s)^(\D*)(\d+(?:[._-]\d+)*)?(.*)$").expect("the pattern is valid")
});

/// What follows the number of a pre-release. A lone letter, as in `1.1.1b`, marks a later release.
static PRE_RELEASE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i)^[-._~]?(?:alpha|beta|dev|pre|rc|[ab]\d)").expect("the pattern is valid")
});

/// A pattern that finds release versions in file names or tags.
pub struct ReleasePattern {
    regex: Regex,
    /// The character that these names use for a version's dots.
    separator: char,
}

impl ReleasePattern {
    /// Matches a release between the patterns `before` and `after`. It has the form of `current`,
    /// as `R54` has that of `R59c`, and `separator` for its dots.
    ///
    /// `1.2.3`, `1.1.1k` and `9.3p1` are releases, and `2.0-rc1` and `2.0beta` are not.
    pub fn new(before: &str, current: &str, separator: char, after: &str) -> Result<Self> {
        let parts = VersionParts::of(current);
        let has_dash = separator == '-' || parts.number.contains('-');
        let separators = if has_dash { "[._-]" } else { "[._]" };

        // A word such as `-stable` is part of every release's version.
        let is_word = parts.rest.starts_with('-') && !parts.is_pre_release();
        let word = escape(if is_word { parts.rest } else { "" });

        let letters = escape(parts.letters);
        let version = format!(r"{letters}\d+(?:{separators}\d+)*(?:[a-z]|p\d+)?(?:{word})?");
        Ok(Self {
            regex: Regex::new(&format!("{before}({version}){after}"))?,
            separator,
        })
    }

    /// Matches the names that differ from `name` only in the version that it mentions. They lie
    /// between the patterns `start` and `end`.
    pub fn like(name: &str, mention: &Mention, start: &str, end: &str) -> Result<Self> {
        let (before, after) = mention.surroundings(name);
        let version = name[mention.range.clone()].replace(mention.separator, ".");
        Self::new(
            &format!("{start}{}", escape(before)),
            &version,
            mention.separator,
            &format!("{}{end}", escape(after)),
        )
    }

    /// Each version in the texts as it is spelt there, the newest first.
    pub fn find_all(&self, texts: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
        let mut versions = Vec::new();
        for text in texts {
            let found = self.regex.captures_iter(text.as_ref());
            versions.extend(found.map(|captures| captures[1].to_owned()));
        }

        versions.sort_by_cached_key(|version| (sort_key(version), version.clone()));
        versions.dedup();
        versions.reverse();
        versions
    }

    /// The newest version in the texts, spelt with dots.
    pub fn newest(&self, texts: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
        let newest = self.find_all(texts).into_iter().next()?;
        Some(newest.replace(self.separator, "."))
    }
}

struct VersionParts<'a> {
    letters: &'a str,
    number: &'a str,
    rest: &'a str,
}

impl<'a> VersionParts<'a> {
    fn of(version: &'a str) -> Self {
        let captures = PARTS.captures(version).expect("every text matches");
        let part = |index| captures.get(index).map_or("", |part| part.as_str());
        Self {
            letters: part(1),
            number: part(2),
            rest: part(3),
        }
    }

    fn is_pre_release(&self) -> bool {
        PRE_RELEASE.is_match(self.rest)
    }
}

/// A version's sort key. A later version has a greater key.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortKey {
    numbers: Vec<u64>,
    is_release: bool,
    rest: Vec<u64>,
}

pub fn sort_key(version: &str) -> SortKey {
    let parts = VersionParts::of(version);
    SortKey {
        numbers: numbers_in(parts.number),
        is_release: !parts.is_pre_release(),
        rest: numbers_in(parts.rest),
    }
}

/// The numbers in a version, without trailing zeros. A letter counts as its position in the
/// alphabet.
fn numbers_in(text: &str) -> Vec<u64> {
    let mut numbers = Vec::new();

    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        let (token, after) = rest.split_at(digits.max(first.len_utf8()));

        if let Ok(number) = token.parse() {
            numbers.push(number);
        } else if first.is_ascii_lowercase() {
            numbers.push(u64::from(first) - u64::from('a') + 1);
        }
        rest = after;
    }

    while numbers.last() == Some(&0) {
        numbers.pop();
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::sort_key;

    #[test]
    fn versions_are_ordered_by_number() {
        let ordered = [
            "1.1.1", "1.1.1k", "1.9", "1.10", "8.7a1", "8.7-rc2", "8.7", "9.3", "9.3p1", "9.3.1",
        ];
        assert!(ordered.map(sort_key).is_sorted_by(|a, b| a < b));
        assert_eq!(sort_key("2.0"), sort_key("2.0.0"));
    }
}
