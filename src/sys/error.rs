//! The kinds of error that decide an exit status, and the wording they share.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

/// The command line or the tree is wrong, and nothing was built: exit status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// Work ended early because the whole run is being stopped.
#[derive(Debug, thiserror::Error)]
#[error("stopped")]
pub struct Stopped;

pub fn usage(message: impl Display) -> anyhow::Error {
    Usage(message.to_string()).into()
}

/// The candidate that `typed` is most likely a typo of.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = typed.to_lowercase();
    let tolerated = (typed.len() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .map(|candidate| {
            (
                strsim::osa_distance(&lower, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= tolerated)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// "unknown package `mdi`; did you mean `mid`?"
pub fn unknown<'a>(
    kind: &str,
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> String {
    match closest(typed, candidates) {
        Some(candidate) => format!("unknown {kind} `{typed}`; did you mean `{candidate}`?"),
        None => format!("unknown {kind} `{typed}`"),
    }
}

/// Names the action and the path in an I/O error.
pub trait PathContext<T> {
    fn at(self, action: &str, path: &Path) -> anyhow::Result<T>;
}

impl<T, E: Into<anyhow::Error>> PathContext<T> for Result<T, E> {
    fn at(self, action: &str, path: &Path) -> anyhow::Result<T> {
        self.map_err(|error| {
            error
                .into()
                .context(format!("cannot {action} {}", path.display()))
        })
    }
}

/// Hides the credentials of every URL in `text`.
pub fn redact(text: &str) -> Cow<'_, str> {
    if !text.contains('@') {
        return text.into();
    }
    let mut parts = text.split("://");
    let mut out = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let authority = part
            .split(|c: char| c == '/' || c.is_whitespace())
            .next()
            .unwrap_or_default();
        let web = out.ends_with("http") || out.ends_with("https");
        out.push_str("://");
        match authority.rsplit_once('@') {
            // On the web, a lone user name is usually a token.
            Some((credentials, _)) if web || credentials.contains(':') => {
                out.push_str("***");
                out.push_str(&part[credentials.len()..]);
            }
            _ => out.push_str(part),
        }
    }
    out.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_and_tokens_are_hidden() {
        assert_eq!(
            redact("a https://me:p@ss@h/x@v ftp://u:p@h"),
            "a https://***@h/x@v ftp://***@h"
        );
        assert_eq!(
            redact("https://token@h/ ssh://git@h/r"),
            "https://***@h/ ssh://git@h/r"
        );
        assert_eq!(redact("https://h/repo@main"), "https://h/repo@main");
    }

    #[test]
    fn only_near_names_are_suggested() {
        assert_eq!(closest("mdi", ["app", "mid"]), Some("mid"));
        assert_eq!(closest("libx11", ["libX11"]), Some("libX11"));
        assert_eq!(closest("zsh", ["app", "mid"]), None);
    }
}
