//! A cache on any web server that takes GET and PUT.

use crate::process::Env;
use crate::source::http::{NO_PROGRESS, NetworkMode, Transport};
use crate::source::retry;
use crate::source::transfer_error::{Prospect, ServerReply, TransferError};
use crate::urls;
use anyhow::{Context as _, Result};
use curl::easy::{Easy, List};
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// The number of consecutive failed GETs, each with all its tries, after which the server gets no
/// more. The same holds for PUTs.
const MAX_FAILURES: u32 = 3;

/// The length of the start that all entries share, and that no web page has.
const COMPARED_BYTES: usize = 16;

const CREATED: u32 = 201;
const NO_CONTENT: u32 = 204;
const FORBIDDEN: u32 = 403;

pub struct CacheServer {
    /// The URL, without a trailing slash.
    base_url: String,
    user: Option<String>,
    password: String,
    token: Option<String>,
    has_replied: AtomicBool,
    has_forbidden_a_get: AtomicBool,
    failed_gets: AtomicU32,
    failed_puts: AtomicU32,
}

impl CacheServer {
    /// Takes the credentials from `env`.
    pub fn new(url: &str, env: &Env) -> Self {
        let setting = |name: &str| env.get(name).filter(|value| !value.is_empty()).cloned();
        Self {
            base_url: url.trim_end_matches('/').into(),
            user: setting("CROSSMILL_CACHE_USER"),
            password: setting("CROSSMILL_CACHE_PASSWORD").unwrap_or_default(),
            token: setting("CROSSMILL_CACHE_TOKEN"),
            has_replied: AtomicBool::new(false),
            has_forbidden_a_get: AtomicBool::new(false),
            failed_gets: AtomicU32::new(0),
            failed_puts: AtomicU32::new(0),
        }
    }

    /// Downloads an entry to a nameless file in `scratch_dir`. `None` for a miss.
    pub fn get(
        &self,
        name: &str,
        transport: &Transport,
        scratch_dir: &Path,
    ) -> Result<Option<File>> {
        if self.failed_gets.load(Ordering::Relaxed) >= MAX_FAILURES {
            return Ok(None);
        }

        let outcome = retry::until_success(&self.base_url, || {
            let mut file = tempfile::tempfile_in(scratch_dir)?;
            let mut save_chunk = |chunk: &[u8]| Ok(file.write_all(chunk)?);

            let mut request = self.request(name, transport)?;
            match transport.perform(&mut request, None, &mut save_chunk, NO_PROGRESS) {
                Ok(()) => Ok(Some(file)),
                Err(error) if is_not_found(&error) => Ok(None),
                Err(error) => Err(error),
            }
        });
        match self.check(outcome, &self.failed_gets) {
            Err(error) if is_forbidden(&error) => {
                self.warn_once_of_forbidden_get();
                Ok(None)
            }
            outcome => outcome,
        }
    }

    /// Warns of the first 403. An S3 bucket that may not be listed answers 403 for a miss, but
    /// wrong credentials get the same answer.
    fn warn_once_of_forbidden_get(&self) {
        if !self.has_forbidden_a_get.swap(true, Ordering::Relaxed) {
            log::warn!(
                "the cache {} answers 403, which counts as a miss; \
                 if it has entries, check the credentials",
                self.base_url
            );
        }
    }

    pub fn put(&self, name: &str, file: &File, transport: &Transport) -> Result<()> {
        if self.failed_puts.load(Ordering::Relaxed) >= MAX_FAILURES {
            return Ok(());
        }

        let outcome = retry::until_success(&self.base_url, || self.upload(name, file, transport));
        self.check(outcome, &self.failed_puts)
    }

    fn upload(&self, name: &str, file: &File, transport: &Transport) -> Result<()> {
        let mut request = self.request(name, transport)?;
        request.upload(true)?;
        request.in_filesize(file.metadata()?.len())?;

        let mut has_body = false;
        let mut note_body = |_: &[u8]| {
            has_body = true;
            Ok(())
        };
        transport.perform(&mut request, Some(file), &mut note_body, NO_PROGRESS)?;

        // Read the entry back unless the status is clear, since a login page answers 200 too.
        let status = request.response_code()?;
        let is_bare_success = (200..300).contains(&status) && !has_body;
        let is_sure = matches!(status, CREATED | NO_CONTENT)
            || (is_bare_success && request.redirect_count()? == 0);
        if is_sure || self.serves(name, file, transport)? {
            return Ok(());
        }

        let last_url = request.effective_url()?.unwrap_or_default();
        let cause = format!(
            "{} answered with status {status}, but the entry was not stored; is it a login page?",
            urls::without_query(last_url)
        );
        Err(TransferError::unusable(cause).into())
    }

    /// Whether what the server has under `name` starts as `file` does.
    fn serves(&self, name: &str, file: &File, transport: &Transport) -> Result<bool> {
        let mut expected = [0; COMPARED_BYTES];
        file.read_exact_at(&mut expected, 0)?;

        let mut request = self.request(name, transport)?;
        request.range(&format!("0-{}", COMPARED_BYTES - 1))?;

        let mut start: Vec<u8> = Vec::new();
        let mut keep_start = |chunk: &[u8]| {
            start.extend(chunk.iter().take(COMPARED_BYTES - start.len()));
            Ok(())
        };
        match transport.perform(&mut request, None, &mut keep_start, NO_PROGRESS) {
            Ok(()) => Ok(start == expected),
            Err(error) if is_not_found(&error) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// A request for the entry called `name`, with the credentials.
    fn request(&self, name: &str, transport: &Transport) -> Result<Easy> {
        // Ask the cache even under `-F offline`, which is only about sources.
        let mut transport = *transport;
        if transport.mode == NetworkMode::Offline {
            transport.mode = NetworkMode::Any;
        }

        let url = urls::append_path(&self.base_url, &name.replace('+', "%2B"));
        let mut request = transport.client(&url)?;
        if let Some(user) = &self.user {
            request.username(user)?;
            request.password(&self.password)?;
        }

        let mut headers = List::new();
        // Send no `Expect` header, or curl waits for a `100 Continue`, which simple servers never
        // send.
        headers.append("Expect:")?;
        if let Some(token) = &self.token {
            headers.append(&format!("Authorization: Bearer {token}"))?;
        }
        request.http_headers(headers)?;
        Ok(request)
    }

    /// Names the server in the error of a transfer, and counts the failures that took time. If
    /// another transfer has found the server dead meanwhile, the result is a plain miss.
    fn check<T: Default>(&self, outcome: Result<T>, failures: &AtomicU32) -> Result<T> {
        let failure = outcome.as_ref().err().and_then(transfer_error);
        if !failure.is_some_and(is_silence) {
            self.has_replied.store(true, Ordering::Relaxed);
        }

        match failure {
            None => failures.store(0, Ordering::Relaxed),
            // Give up on a server that has never replied, so that it costs one wait and one warning
            // in all.
            Some(_) if !self.has_replied.load(Ordering::Relaxed) => {
                self.failed_puts.store(MAX_FAILURES, Ordering::Relaxed);
                let earlier_failures = self.failed_gets.swap(MAX_FAILURES, Ordering::Relaxed);
                if earlier_failures >= MAX_FAILURES {
                    return Ok(T::default());
                }
            }
            Some(failure) if failure.prospect == Prospect::Permanent => {}
            Some(_) => {
                failures.fetch_add(1, Ordering::Relaxed);
            }
        }
        outcome.context(self.base_url.clone())
    }
}

fn is_silence(failure: &TransferError) -> bool {
    matches!(
        failure.reply,
        ServerReply::Unreachable | ServerReply::Nothing
    )
}

/// The error of a transfer that failed because of the server or the network.
fn transfer_error(error: &anyhow::Error) -> Option<&TransferError> {
    error.downcast_ref()
}

fn is_forbidden(error: &anyhow::Error) -> bool {
    transfer_error(error).is_some_and(|error| error.reply == ServerReply::Status(FORBIDDEN))
}

fn is_not_found(error: &anyhow::Error) -> bool {
    transfer_error(error).is_some_and(TransferError::is_not_found)
}
