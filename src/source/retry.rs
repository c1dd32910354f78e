//! The one policy for trying a transfer again, be it of a file, a repository or a cache entry.
//!
//! A round tries each URL in turn, so a dead first mirror costs no wait. The next round, after a
//! pause, tries again the URLs whose failure was transient.

use super::transfer_error::{Prospect, ServerReply, TransferError};
use crate::stop;
use anyhow::Result;
use indexmap::IndexMap;
use std::time::Duration;

const MAX_ROUNDS: u32 = 4;

/// The first pause. It doubles with each round.
const FIRST_PAUSE: Duration = Duration::from_millis(250);

/// The longest pause, whatever a server asks for.
const MAX_PAUSE: Duration = Duration::from_secs(60);

/// Why each URL last failed, in the order in which they were first tried.
#[derive(Debug, Default, thiserror::Error)]
#[error("{}", self.lines().join("\n  "))]
pub struct UrlFailures(IndexMap<String, TransferError>);

/// Calls `attempt` with each of the URLs until it succeeds, or fails with [`UrlFailures`].
///
/// Only a [`TransferError`] leads to another try. Any other error, such as a full disk, would be
/// the same for every URL, and is returned at once.
pub fn first_success<T>(urls: &[String], mut attempt: impl FnMut(&str) -> Result<T>) -> Result<T> {
    let mut failures = UrlFailures::default();
    let mut remaining = urls.to_vec();
    let mut rounds_used = 0;

    loop {
        let mut next = NextRound::after(rounds_used);
        for url in remaining {
            let failure = match attempt(&url) {
                Ok(value) => return Ok(value),
                Err(error) => error.downcast::<TransferError>()?,
            };
            stop::checkpoint()?;

            next.consider(&url, &failure, failures.0.get(&url));
            failures.0.insert(url, failure);
        }

        if !next.is_free {
            rounds_used += 1;
        }
        if next.urls.is_empty() || rounds_used == MAX_ROUNDS {
            return Err(failures.into());
        }
        stop::sleep(next.pause)?;
        remaining = next.urls;
    }
}

/// As [`first_success`] for one URL. It fails with the last try's own error.
pub fn until_success<T>(url: &str, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let error = match first_success(&[url.to_owned()], |_| attempt()) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };

    let mut failures = error.downcast::<UrlFailures>()?;
    match failures.0.pop() {
        Some((_, last)) => Err(last.into()),
        None => Err(failures.into()),
    }
}

impl UrlFailures {
    pub fn has_reached_a_server(&self) -> bool {
        let mut failures = self.0.values();
        failures.any(|failure| failure.reply != ServerReply::Unreachable)
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (url, failure) in &self.0 {
            lines.push(format!("{url}: {failure}"));
        }
        lines
    }
}

/// The URLs and the pause for the next round.
struct NextRound {
    urls: Vec<String>,
    pause: Duration,
    /// Whether the round does not count against [`MAX_ROUNDS`].
    is_free: bool,
}

impl NextRound {
    fn after(rounds_used: u32) -> Self {
        Self {
            urls: Vec::new(),
            pause: FIRST_PAUSE * 2u32.pow(rounds_used),
            is_free: false,
        }
    }

    /// Adds the URL to this round if its failure is worth another try. `previous` is its failure in
    /// the round before.
    fn consider(&mut self, url: &str, failure: &TransferError, previous: Option<&TransferError>) {
        match failure.prospect {
            Prospect::Transient { wanted_pause } => {
                self.pause = self.pause.max(wanted_pause.min(MAX_PAUSE));
            }
            Prospect::Advancing => self.is_free = true,
            // A server that was there a moment ago is probably restarting.
            Prospect::Permanent
                if failure.reply == ServerReply::Unreachable && previous.is_some() => {}
            Prospect::Permanent => return,
        }
        self.urls.push(url.to_owned());
    }
}
