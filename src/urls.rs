//! Questions about the URLs in recipes, and hiding the passwords in them.
//!
//! A question about what a URL means goes to the `url` crate, through [`parse`]. Text is split by
//! hand only where [`Url`] cannot serve: where the recipe's own spelling is stored, is shown or
//! names a file, and for addresses that are no URLs, such as git's `host:path`.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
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

/// The scheme in lower case. `None` if the text is no valid URL.
pub fn scheme(text: &str) -> Option<String> {
    Some(parse(text)?.scheme().to_owned())
}

/// The scheme as it is written, and all that follows `://`, for addresses that only look like URLs.
pub fn split_scheme(text: &str) -> Option<(&str, &str)> {
    text.split_once(AFTER_SCHEME)
}

pub fn is_web(text: &str) -> bool {
    matches!(scheme(text).as_deref(), Some("http" | "https"))
}

pub fn is_file(text: &str) -> bool {
    file_path_as_written(text).is_some()
}

/// Whether git reaches it without a network: a `file:` URL, or a path that is not `host:path`.
pub fn is_local(text: &str) -> bool {
    let first_segment = text.split('/').next().unwrap_or_default();
    is_file(text) || !first_segment.contains(':')
}

/// As [`is_local`], in the spellings of Subversion, Mercurial, Fossil and CVS.
pub fn is_local_repository(text: &str) -> bool {
    text.starts_with("file:") || text.starts_with(":local:")
}

/// What follows `file://`. Recipes put relative paths there, which a URL parser takes for a host.
pub fn file_path_as_written(text: &str) -> Option<&str> {
    let (scheme, path) = split_scheme(text)?;
    scheme.eq_ignore_ascii_case("file").then_some(path)
}

/// The path of a `file:` URL, without `localhost` and with `%XX` decoded. It may be relative.
pub fn file_path(text: &str) -> Option<PathBuf> {
    let path = file_path_as_written(text)?;
    let path = path.strip_prefix("localhost").unwrap_or(path);
    let decoded = percent_decode_str(path).decode_utf8_lossy();
    Some(PathBuf::from(decoded.as_ref()))
}

/// What follows the last slash, query included. midipix_build names downloads this way.
pub fn last_segment(text: &str) -> &str {
    let text = text.trim_end_matches('/');
    text.rsplit_once('/').map_or(text, |(_, last)| last)
}

/// Splits before the path, so that `user@host` is in the first part. It also takes git's
/// `host:path`, and a plain path.
pub fn split_before_path(text: &str) -> (&str, &str) {
    let path_start = match split_scheme(text) {
        Some((_, rest)) => match rest.find('/') {
            Some(slash) => text.len() - rest.len() + slash,
            None => text.len(),
        },
        None => text.find([':', '/']).unwrap_or(0),
    };
    text.split_at(path_start)
}

/// The name that `git clone` gives the clone of a repository.
pub fn repository_name(text: &str) -> &str {
    let segment = last_segment(text);
    let name = segment.rsplit_once(':').map_or(segment, |(_, path)| path);
    name.trim_end_matches(".git")
}

/// Whether a text such as `ftp.example.org/x.tgz` looks like a URL without its scheme.
pub fn starts_with_host(text: &str) -> bool {
    let Some((first, _)) = text.split_once('/') else {
        return false;
    };
    first.trim_matches('.').contains(['.', ':'])
}

/// Puts `http://` before a URL that has no scheme.
pub fn with_default_scheme(text: &str) -> String {
    if has_scheme(text) {
        return text.to_owned();
    }
    format!("http://{text}")
}

/// `base` and `path` with one slash between them.
pub fn append_path(base: &str, path: &str) -> String {
    format!("{}/{path}", base.trim_end_matches('/'))
}

/// The address of the file at `path` below `base`, which is a URL or a path.
pub fn append_file(base: &str, path: &str) -> String {
    if !has_scheme(base) {
        return append_path(base, path);
    }
    append_path(base, &encode_path(path))
}

/// Makes a `file:` URL of an absolute path. Anything else stays as it is.
pub fn with_file_scheme(text: &str) -> String {
    Url::from_file_path(text).map_or_else(|()| text.to_owned(), String::from)
}

/// Escapes what would end a URL's path, or be taken for an escape.
pub fn encode_path(path: &str) -> String {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'?').add(b'#').add(b'%');

    utf8_percent_encode(path, ESCAPED).to_string()
}

/// Resolves a submodule's URL against its parent repository's, as git does. [`Url::join`] would
/// not do: git takes the parent for a directory, and that may be a path or `host:path`.
pub fn resolve_submodule(parent: &str, submodule: &str) -> String {
    if !submodule.starts_with("./") && !submodule.starts_with("../") {
        return submodule.to_owned();
    }

    let mut base = append_path(parent, "");
    let mut relative = submodule.trim_start_matches("./");
    while let Some(rest) = relative.strip_prefix("../") {
        base.pop();
        let last_separator = base.rfind(['/', ':']);
        base.truncate(last_separator.map_or(0, |at| at + 1));
        relative = rest.trim_start_matches("./");
    }
    base + relative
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
        let mut words = redacted.rsplit(|c: char| !c.is_ascii_alphabetic());
        let scheme = words.next().unwrap_or_default().to_ascii_lowercase();
        let is_web = scheme.ends_with("http") || scheme.ends_with("https");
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
    fn relative_submodules_start_at_their_parent() {
        let cases = [
            ("https://h/a/b.git", "../c.git", "https://h/a/c.git"),
            ("git@h:a/b", "../../c", "git@h:c"),
            ("/r/b/", "./c", "/r/b/c"),
        ];
        for (parent, submodule, resolved) in cases {
            assert_eq!(resolve_submodule(parent, submodule), resolved);
        }
    }

    #[test]
    fn git_addresses_are_taken_apart_in_both_spellings() {
        assert_eq!(split_before_path("ssh://u@h/r@v"), ("ssh://u@h", "/r@v"));
        assert_eq!(split_before_path("git@h:r@v"), ("git@h", ":r@v"));
        assert_eq!(repository_name("https://h:1/a/r.git/"), "r");
        assert_eq!(repository_name("git@h:r.git"), "r");
    }

    #[test]
    fn the_last_segment_keeps_its_query() {
        assert_eq!(last_segment("https://h/a/b.tgz?x=1/"), "b.tgz?x=1");
        assert_eq!(without_query("b.tgz?x=1#y"), "b.tgz");
    }
}
