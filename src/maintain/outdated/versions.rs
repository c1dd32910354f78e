//! Recognises and orders version numbers.

use anyhow::Result;
use regex::Regex;

/// Captures a release's version: `1.2.3`, `1.1.1k` and `9.3p1`, but no `2.0-rc1` or `2.0beta`.
pub const VERSION: &str = r"(\d+(?:[._]\d+)*(?:[a-z]|p\d+)?)";

/// The newest version that `pattern`, which holds [`VERSION`], captures in any of the texts.
pub fn newest(
    pattern: &str,
    texts: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Option<String>> {
    let pattern = Regex::new(pattern)?;

    let mut versions = Vec::new();
    for text in texts {
        for captures in pattern.captures_iter(text.as_ref()) {
            versions.push(captures[1].replace('_', "."));
        }
    }
    Ok(versions.into_iter().max_by_key(|version| sort_key(version)))
}

/// A version's numbers, with each letter counted as its place in the alphabet. Zeros at the end do
/// not count.
pub fn sort_key(version: &str) -> Vec<u64> {
    let mut key = Vec::new();

    let mut rest = version;
    while let Some(first) = rest.chars().next() {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        let (token, after) = rest.split_at(digits.max(first.len_utf8()));

        if let Ok(number) = token.parse() {
            key.push(number);
        } else if first.is_ascii_lowercase() {
            key.push(u64::from(first) - u64::from('a') + 1);
        }
        rest = after;
    }

    while key.last() == Some(&0) {
        key.pop();
    }
    key
}

#[cfg(test)]
mod tests {
    use super::sort_key;

    #[test]
    fn versions_are_ordered_by_number() {
        let ordered = ["1.1.1", "1.1.1k", "1.9", "1.10", "9.3", "9.3p1", "9.4"].map(sort_key);
        assert!(ordered.is_sorted_by(|a, b| a < b));
        assert_eq!(sort_key("2.0"), sort_key("2.0.0"));
    }
}
