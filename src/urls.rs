//! Questions about the URLs in recipes, and hiding the passwords in them.
//!
//! The `url` crate does the parsing. A recipe's own spelling is what gets stored, shown and sent,
//! so nothing here returns a normalised URL.

use percent_encoding::percent_decode_str;
use std::borrow::Cow;
use std::path::PathBuf;
use url::Url;

const AFTER_SCHEME: &str = "://";
const HIDDEN: &str = "***";

/// `None` for a path, and for git's `host:path`.
pub fn parse(text: &str) -> Option<Url> {
    if !has_scheme(text) {
        return None;
    }
    Url::parse(text).ok()
}

/// Whether the text is meant as a URL, valid or not.
pub fn has_scheme(text: &str) -> bool {
    text.contains(AFTER_SCHEME)
}

/// The scheme as it is spelt, and all that follows `://`.
pub fn split_scheme(text: &str) -> Option<(&str, &str)> {
    text.split_once(AFTER_SCHEME)
}

pub fn is_web(text: &str) -> bool {
    parse(text).is_some_and(|url| matches!(url.scheme(), "http" | "https"))
}

pub fn is_file(text: &str) -> bool {
    file_path_as_written(text).is_some()
}

/// Whether it can be reached without a network: a `file:` URL or an absolute path.
pub fn is_local(text: &str) -> bool {
    is_file(text) || text.starts_with('/')
}

/// What follows `file://`. Recipes put relative paths there, which a URL parser takes for a host.
pub fn file_path_as_written(text: &str) -> Option<&str> {
    match split_scheme(text)? {
        ("file", path) => Some(path),
        _ => None,
    }
}

/// The path of a `file:` URL, without `localhost` and with `%XX` decoded. It may be relative.
pub fn file_path(text: &str) -> Option<PathBuf> {
    let path = file_path_as_written(text)?;
    let path = path.strip_prefix("localhost").unwrap_or(path);
    Some(PathBuf::from(
        &*percent_decode_str(path).decode_utf8_lossy(),
    ))
}

/// What follows the last slash, query included. midipix_build names downloads this way.
pub fn last_segment(text: &str) -> &str {
    let text = text.trim_end_matches('/');
    text.rsplit_once('/').map_or(text, |(_, last)| last)
}

/// The text up to its query or fragment.
pub fn without_query(text: &str) -> &str {
    text.split_once(['?', '#']).map_or(text, |(start, _)| start)
}

/// The URL without the credentials that [`redact`] would hide.
pub fn without_credentials(url: &str) -> String {
    redact(url).replace(&format!("{HIDDEN}@"), "")
}

/// Hides the credentials of every URL in a message. It must hide those of a malformed URL too, so
/// it does not parse.
pub fn redact(text: &str) -> Cow<'_, str> {
    if !text.contains('@') {
        return text.into();
    }

    let mut parts = text.split(AFTER_SCHEME);
    let mut redacted = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let is_web = redacted.ends_with("http") || redacted.ends_with("https");
        let mut pieces = part.split(|c: char| c == '/' || c.is_whitespace());
        let authority = pieces.next().unwrap_or_default();

        redacted.push_str(AFTER_SCHEME);
        match authority.rsplit_once('@') {
            // On the web, a user name without a password is usually a token.
            Some((credentials, _)) if is_web || credentials.contains(':') => {
                redacted.push_str(HIDDEN);
                redacted.push_str(&part[credentials.len()..]);
            }
            _ => redacted.push_str(part),
        }
    }
    redacted.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_and_tokens_are_hidden() {
        let cases = [
            (
                "a https://me:p@ss@h/x@v ftp://u:p@h",
                "a https://***@h/x@v ftp://***@h",
            ),
            (
                "https://token@h/ ssh://git@h/r",
                "https://***@h/ ssh://git@h/r",
            ),
            ("https://h/repo@main", "https://h/repo@main"),
        ];
        for (text, redacted) in cases {
            assert_eq!(redact(text), redacted);
        }
        assert_eq!(without_credentials("https://u:p@h/r"), "https://h/r");
    }

    #[test]
    fn a_file_url_may_hold_a_relative_path() {
        assert_eq!(file_path("file://a%20b/c"), Some("a b/c".into()));
        assert_eq!(file_path("file://localhost/c"), Some("/c".into()));
        assert_eq!(file_path("http://h/c"), None);
    }

    #[test]
    fn the_last_segment_keeps_its_query() {
        assert_eq!(last_segment("https://h/a/b.tgz?x=1/"), "b.tgz?x=1");
        assert_eq!(without_query("b.tgz?x=1#y"), "b.tgz");
    }
}
