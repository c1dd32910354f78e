//! Writes text as shell words that expand to exactly that text.

use std::borrow::Cow;
use std::path::Path;

/// The punctuation that needs no quotes.
const PLAIN_PUNCTUATION: &[u8] = b"_-+./:,@%=";

/// `text` as one word, in quotes only if it needs them.
pub fn quote(text: &str) -> Cow<'_, str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || PLAIN_PUNCTUATION.contains(&byte);
    if !text.is_empty() && text.bytes().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''")).into()
}

pub fn quote_path(path: &Path) -> String {
    quote(&path.to_string_lossy()).into_owned()
}

/// The words as a command line.
pub fn join<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    let mut quoted = Vec::new();
    for word in words {
        quoted.push(quote(word.as_ref()).into_owned());
    }
    quoted.join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_words_that_need_it_are_quoted() {
        let line = super::join(["-o=a/b", "", "a b", "it's"]);
        assert_eq!(line, r"-o=a/b '' 'a b' 'it'\''s'");
    }
}
