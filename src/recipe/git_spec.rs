//! Parses a word of `URLS_GIT`.

use crate::urls;

/// `[subdir=]URL[@reference]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GitSpec<'a> {
    /// The folder to check it out in. By default, the repository's name.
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

        // An `@` before the path is that of `user@host`.
        let (url, reference) = match rest.rsplit_once('@') {
            Some((url, reference)) if url.len() >= path_start(rest) => (url, reference),
            _ => (rest, ""),
        };

        if subdir.is_empty() {
            subdir = repository_name(url);
        }
        Self {
            subdir,
            url,
            reference: (!reference.is_empty()).then_some(reference),
        }
    }
}

/// Where the host ends in `scheme://host/path` or `host:path`.
fn path_start(url: &str) -> usize {
    let Some((_, after_scheme)) = urls::split_scheme(url) else {
        return url.find([':', '/']).unwrap_or(0);
    };
    let host_start = url.len() - after_scheme.len();
    host_start + after_scheme.find('/').unwrap_or(after_scheme.len())
}

fn repository_name(url: &str) -> &str {
    let last_segment = urls::last_segment(url);
    let without_host = last_segment.rsplit(':').next().unwrap_or_default();
    without_host.trim_end_matches(".git")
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
