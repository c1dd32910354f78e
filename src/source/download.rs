//! Downloads one file, with retries.
//!
//! A round tries each URL in turn. The next round, after a pause, tries those again whose failure
//! may pass. All write to one `.part` file, so each goes on where the last one broke off. The file
//! gets its real name only once it has been verified.

use super::checksum;
use super::http::{Progress, TransferError, Transport};
use crate::process::log_file::LogFile;
use crate::recipe::source::{Checksum, Source};
use crate::{archive, fs, stop};
use anyhow::{Result, anyhow};
use indexmap::IndexMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

const MAX_ROUNDS: u32 = 4;

/// The pause doubles with each round.
const FIRST_PAUSE: Duration = Duration::from_millis(250);

/// A round in which a transfer brings more than this does not count against [`MAX_ROUNDS`], so a
/// large file arrives over a connection that keeps breaking.
const REAL_PROGRESS_BYTES: u64 = 1 << 20;

/// The download of one source to one path.
pub struct Download<'a> {
    transport: &'a Transport,
    source: &'a Source,
    path: &'a Path,
    part: PathBuf,
    log: &'a LogFile,
    progress: Progress<'a>,
    /// Why each URL last failed, in the order in which they were first tried.
    failures: IndexMap<String, String>,
    has_reached_a_server: bool,
}

/// How one try of one URL ended.
enum DownloadAttempt {
    Verified,
    TransferFailed(TransferError),
    /// The transfer ended well, but did not bring the wanted file.
    WrongContent {
        cause: String,
    },
}

/// What a round leaves for the next.
struct RetryPlan {
    urls: Vec<String>,
    pause: Duration,
    made_progress: bool,
}

impl<'a> Download<'a> {
    pub fn new(
        transport: &'a Transport,
        source: &'a Source,
        path: &'a Path,
        log: &'a LogFile,
        progress: Progress<'a>,
    ) -> Self {
        Self {
            transport,
            source,
            path,
            part: fs::with_suffix(path, ".part"),
            log,
            progress,
            failures: IndexMap::new(),
            has_reached_a_server: false,
        }
    }

    pub fn run(mut self, mut urls: Vec<String>) -> Result<()> {
        if !self.has_checksum() {
            // Nothing could tell whether an old start belongs to today's file.
            fs::remove(&self.part)?;
        }

        let mut rounds_used = 0;
        loop {
            let pause = FIRST_PAUSE * 2u32.pow(rounds_used);
            let Some(retry) = self.run_round(urls, pause)? else {
                return fs::rename(&self.part, self.path);
            };

            if !retry.made_progress {
                rounds_used += 1;
            }
            if retry.urls.is_empty() || rounds_used == MAX_ROUNDS {
                break;
            }
            stop::sleep(retry.pause)?;
            urls = retry.urls;
        }

        if self.part.metadata().is_ok_and(|meta| meta.len() == 0) {
            fs::remove(&self.part)?;
        }
        Err(self.error())
    }

    /// `None` as soon as the `.part` file is the wanted one.
    fn run_round(&mut self, urls: Vec<String>, min_pause: Duration) -> Result<Option<RetryPlan>> {
        let mut retry = RetryPlan {
            urls: Vec::new(),
            pause: min_pause,
            made_progress: false,
        };

        for url in urls {
            let resumed_at = self.part_length();
            let cause = match self.attempt(&url)? {
                DownloadAttempt::Verified => return Ok(None),
                DownloadAttempt::TransferFailed(failure) => {
                    self.has_reached_a_server |= !failure.unreachable;
                    if let Some(wanted_pause) = failure.retry_after {
                        retry.urls.push(url.clone());
                        retry.pause = retry.pause.max(wanted_pause);
                        retry.made_progress |=
                            self.part_length() > resumed_at + REAL_PROGRESS_BYTES;
                    }
                    failure.cause
                }
                DownloadAttempt::WrongContent { cause } => {
                    self.has_reached_a_server = true;
                    fs::remove(&self.part)?;
                    // The fault may lie in the start, which did not come from this transfer.
                    if resumed_at > 0 {
                        retry.urls.push(url.clone());
                    }
                    cause
                }
            };
            self.failures.insert(url, cause);
        }
        Ok(Some(retry))
    }

    fn attempt(&self, url: &str) -> Result<DownloadAttempt> {
        self.log.line(format_args!("downloading {url}"));

        let Err(error) = self.transport.download(url, &self.part, self.progress) else {
            return match self.content_fault()? {
                Some(cause) => Ok(DownloadAttempt::WrongContent { cause }),
                None => Ok(DownloadAttempt::Verified),
            };
        };

        // Any other error, such as a full disk, would be the same for every URL.
        let failure = error.downcast::<TransferError>()?;

        // With a wrong Content-Length, a transfer fails although the file is whole.
        if self.has_checksum() && self.content_fault()?.is_none() {
            return Ok(DownloadAttempt::Verified);
        }
        Ok(DownloadAttempt::TransferFailed(failure))
    }

    /// What is wrong with the `.part` file, as far as that can be told.
    fn content_fault(&self) -> Result<Option<String>> {
        if self.has_checksum() {
            return checksum::mismatch(&self.part, &self.source.checksum);
        }

        let wants_web_page = self.source.name.contains(".htm");
        if archive::is_web_page(&self.part) && !wants_web_page {
            return Ok(Some("the server sent a web page".into()));
        }
        Ok(None)
    }

    fn has_checksum(&self) -> bool {
        !matches!(self.source.checksum, Checksum::Missing | Checksum::Waived)
    }

    fn part_length(&self) -> u64 {
        self.part.metadata().map_or(0, |meta| meta.len())
    }

    fn error(&self) -> anyhow::Error {
        let mut lines = Vec::new();
        for (url, cause) in &self.failures {
            lines.push(format!("{url}: {cause}"));
        }
        if !self.has_reached_a_server {
            lines.push(format!(
                "no server can be reached: check the network, set DEFAULT_MIRRORS, \
                 or put the file at {}",
                self.path.display()
            ));
        }

        let name = &self.source.name;
        anyhow!("cannot download {name}\n  {}", lines.join("\n  "))
    }
}
