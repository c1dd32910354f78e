//! A cache on any web server that takes GET and PUT.

use crate::process::Env;
use crate::source::http::{NetworkMode, ServerReply, TransferError, Transport};
use anyhow::{Context as _, Result};
use curl::easy::{Easy, List};
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

pub struct CacheServer {
    /// Without a slash at its end.
    base_url: String,
    user: Option<String>,
    password: String,
    token: Option<String>,
    /// A server that has not replied is not asked again. It then costs one wait and one warning,
    /// and not one for each package.
    is_down: AtomicBool,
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
            is_down: AtomicBool::new(false),
        }
    }

    /// Downloads an entry to a nameless file in `scratch_dir`. `None` for a miss.
    pub fn get(
        &self,
        name: &str,
        transport: &Transport,
        scratch_dir: &Path,
    ) -> Result<Option<File>> {
        if self.is_down.load(Ordering::Relaxed) {
            return Ok(None);
        }

        let mut request = self.request(name, transport)?;
        let mut file = tempfile::tempfile_in(scratch_dir)?;
        let mut save_chunk = |chunk: &[u8]| Ok(file.write_all(chunk)?);
        let outcome = transport.perform(&mut request, None, &mut save_chunk, &|_, _| {});

        if transfer_error(&outcome).is_some_and(TransferError::is_not_found) {
            return Ok(None);
        }
        self.check(outcome)?;
        Ok(Some(file))
    }

    pub fn put(&self, name: &str, file: &File, transport: &Transport) -> Result<()> {
        if self.is_down.load(Ordering::Relaxed) {
            return Ok(());
        }

        let mut request = self.request(name, transport)?;
        request.upload(true)?;
        request.in_filesize(file.metadata()?.len())?;

        let outcome = transport.perform(&mut request, Some(file), &mut |_| Ok(()), &|_, _| {});
        self.check(outcome)
    }

    /// A request for the entry called `name`, with the credentials.
    fn request(&self, name: &str, transport: &Transport) -> Result<Easy> {
        // `-F offline` is about sources: whoever names a cache wants it asked.
        let mut transport = *transport;
        if transport.mode == NetworkMode::Offline {
            transport.mode = NetworkMode::Any;
        }

        let url = format!("{}/{}", self.base_url, name.replace('+', "%2B"));
        let mut request = transport.client(&url)?;
        if let Some(user) = &self.user {
            request.username(user)?;
            request.password(&self.password)?;
        }

        let mut headers = List::new();
        // Otherwise curl waits for a `100 Continue`, which simple servers never send.
        headers.append("Expect:")?;
        if let Some(token) = &self.token {
            headers.append(&format!("Authorization: Bearer {token}"))?;
        }
        request.http_headers(headers)?;
        Ok(request)
    }

    /// Names the server in the error of a transfer, and notes if it gave no reply.
    fn check(&self, outcome: Result<()>) -> Result<()> {
        if transfer_error(&outcome).is_some_and(|error| error.reply == ServerReply::Nothing) {
            self.is_down.store(true, Ordering::Relaxed);
        }
        outcome.context(self.base_url.clone())
    }
}

/// The error of a transfer that failed because of the server or the way to it.
fn transfer_error(outcome: &Result<()>) -> Option<&TransferError> {
    let error = outcome.as_ref().err()?;
    error.downcast_ref()
}
