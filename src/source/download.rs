//! Downloads one file, from the first of several URLs that has it.
//!
//! All tries write to one `.part` file, so each resumes where the previous try broke off. The file
//! gets its real name only once it has been verified.

use super::http::{Progress, Transport};
use super::retry::{self, UrlFailures};
use super::transfer_error::{Prospect, TransferError};
use super::{checksum, download_cache};
use crate::process::log_file::LogFile;
use crate::recipe::source::Source;
use crate::{archive, fs};
use anyhow::{Result, anyhow};
use std::cell::Cell;
use std::path::{Path, PathBuf};

/// The progress that makes a broken transfer free: it does not use up a try. So a large file
/// arrives even over a connection that keeps breaking.
const REAL_PROGRESS_BYTES: u64 = 1 << 20;

/// The download of one source to one path.
pub struct Download<'a> {
    transport: &'a Transport,
    source: &'a Source,
    path: &'a Path,
    part: PathBuf,
    log: &'a LogFile,
    progress: Progress<'a>,
    /// The greatest length that the `.part` file has had. Only bytes beyond it count as progress,
    /// or servers that cannot resume could keep the download retrying for ever.
    longest_part: Cell<u64>,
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
            part: download_cache::part_path(path),
            log,
            progress,
            longest_part: Cell::new(0),
        }
    }

    pub fn run(self, urls: &[String]) -> Result<()> {
        if !self.source.checksum.is_known() {
            // Discard an old `.part` file: without a checksum, nothing shows whether it belongs to
            // today's file.
            fs::remove(&self.part)?;
        }

        let Err(error) = retry::first_success(urls, |url| self.attempt(url)) else {
            return fs::rename(&self.part, self.path);
        };

        if self.part.metadata().is_ok_and(|meta| meta.len() == 0) {
            fs::remove(&self.part)?;
        }
        Err(self.error(&error.downcast::<UrlFailures>()?))
    }

    /// Tries one URL once. Succeeds if the `.part` file is complete and right afterwards.
    fn attempt(&self, url: &str) -> Result<()> {
        self.log.line(format_args!("downloading {url}"));

        let resumed_at = self.part_length();
        let Err(error) = self.transport.download(url, &self.part, self.progress) else {
            return self.verify(resumed_at);
        };
        let mut failure = error.downcast::<TransferError>()?;

        // With a wrong Content-Length, a transfer fails although the file is whole.
        if self.source.checksum.is_known() && self.content_fault()?.is_none() {
            return Ok(());
        }

        let longest_before = self.longest_part.get().max(resumed_at);
        let length = self.part_length();
        self.longest_part.set(longest_before.max(length));

        let has_advanced = length > longest_before + REAL_PROGRESS_BYTES;
        if has_advanced && failure.prospect != Prospect::Permanent {
            failure.prospect = Prospect::Advancing;
        }
        Err(failure.into())
    }

    /// Checks the content after a transfer that reported success.
    fn verify(&self, resumed_at: u64) -> Result<()> {
        let Some(cause) = self.content_fault()? else {
            return Ok(());
        };
        fs::remove(&self.part)?;

        let mut failure = TransferError::unusable(cause);
        // Try again from the start, since the fault may lie in the part that an earlier transfer
        // wrote.
        if resumed_at > 0 {
            failure.prospect = Prospect::TRANSIENT;
        }
        Err(failure.into())
    }

    /// What is wrong with the `.part` file, as far as that can be told.
    fn content_fault(&self) -> Result<Option<String>> {
        if self.source.checksum.is_known() {
            return checksum::mismatch(&self.part, &self.source.checksum);
        }

        let wants_web_page = self.source.name.contains(".htm");
        if archive::is_web_page(&self.part) && !wants_web_page {
            return Ok(Some("the server sent a web page".into()));
        }
        Ok(None)
    }

    fn part_length(&self) -> u64 {
        self.part.metadata().map_or(0, |meta| meta.len())
    }

    fn error(&self, failures: &UrlFailures) -> anyhow::Error {
        let name = &self.source.name;
        if failures.has_reached_a_server() {
            return anyhow!("cannot download {name}\n  {failures}");
        }
        anyhow!(
            "cannot download {name}\n  {failures}\n  no server can be reached: check the network, \
             set DEFAULT_MIRRORS, or put the file at {}",
            self.path.display()
        )
    }
}
