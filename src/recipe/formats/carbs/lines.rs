//! The syntax of `version`, `depends`, `sources` and `checksums`: one or two words on a line, and
//! comments that start with `#`.

/// A line that is neither blank nor a comment. Any further words are ignored.
pub struct WordPair<'a> {
    pub first: &'a str,
    pub second: Option<&'a str>,
}

pub fn parse(content: &str) -> impl Iterator<Item = WordPair<'_>> {
    content.lines().filter_map(parse_line)
}

fn parse_line(line: &str) -> Option<WordPair<'_>> {
    let mut words = line
        .split_whitespace()
        .take_while(|word| !word.starts_with('#'));
    Some(WordPair {
        first: words.next()?,
        second: words.next(),
    })
}
