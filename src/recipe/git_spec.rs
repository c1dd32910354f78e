//! Parses a word of `URLS_GIT`.

use crate::urls;

/// `[subdir=]URL[@reference]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GitSpec<'a> {
    /// The directory to check it out in. By default, the repository's name.
    pub subdir: &'a str,
    pub url: &'a str,
    /// A branch, tag or commit.
    pub reference: Option<&'a str>,
}

impl<'a> GitSpec<'a> {
    pub fn parse(spec: &'a str) -> Self {
        // An `=` after a colon is part of the URL.
        let (mut subdir, rest) = match spec.split_once('=') {
            Some((subdir, rest)) if !subdir.contains(':') => (subdir, rest),
            _ => ("", spec),
        };

        // An `@` before the path belongs to `user@host`.
        let (server, _) = urls::split_before_path(rest);
        let (url, reference) = match rest.rsplit_once('@') {
            Some((url, reference)) if url.len() >= server.len() => (url, reference),
            _ => (rest, ""),
        };

        if subdir.is_empty() {
            subdir = urls::repository_name(url);
        }
        Self {
            subdir,
            url,
            reference: (!reference.is_empty()).then_some(reference),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::GitSpec;

    #[test]
    fn git_specs_split_at_the_right_marks() {
        let cases = [
            (
                "d=https://u:p@h/r@topic/x",
                "d",
                "https://u:p@h/r",
                Some("topic/x"),
            ),
            ("git@h:a/r.git", "r", "git@h:a/r.git", None),
            ("git@h:r@v1", "r", "git@h:r", Some("v1")),
            ("https://h/r?a=b", "r?a=b", "https://h/r?a=b", None),
        ];
        for (text, subdir, url, reference) in cases {
            let expected = GitSpec {
                subdir,
                url,
                reference,
            };
            assert_eq!(GitSpec::parse(text), expected);
        }
    }
}
