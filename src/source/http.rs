//! Transfers over HTTP, HTTPS and FTP, with curl set up the same way for all of them.

pub use super::transfer_error::{ServerReply, TransferError};

use crate::error::PathContext;
use crate::fs;
use crate::stop::{self, Stopped};
use anyhow::{Result, anyhow};
use curl::easy::{Easy, IpResolve, NetRc, ReadError};
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

const USER_AGENT: &str = concat!("crossmill/", env!("CARGO_PKG_VERSION"));
const MAX_REDIRECTIONS: u32 = 20;
const MAX_PAGE_BYTES: u64 = 16 << 20;

/// The variables that name a file of trusted certificates. The first that is set wins.
const CA_BUNDLE_VARIABLES: [&str; 2] = ["CURL_CA_BUNDLE", "SSL_CERT_FILE"];

// What `-F` allows. Doc comments here would become part of `--help`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum NetworkMode {
    #[default]
    #[value(skip)]
    Any,
    Ipv4,
    Ipv6,
    Offline,
}

/// The settings that every transfer obeys, and the way to start one.
#[derive(Clone, Copy, Debug)]
pub struct Transport {
    pub mode: NetworkMode,
    /// How long a server may stay silent.
    pub stall: Duration,
    /// The most that one transfer may bring.
    pub max_bytes: u64,
}

/// Is told the bytes received so far, and the bytes in all (0 if unknown).
pub type Progress<'a> = &'a dyn Fn(u64, u64);

/// For a transfer that nobody watches.
pub const NO_PROGRESS: Progress<'static> = &|_, _| {};

impl Transport {
    /// Downloads into `part`, going on from what it already holds if the server can.
    pub fn download(&self, url: &str, part: &Path, progress: Progress) -> Result<()> {
        let opened = File::options().append(true).create(true).open(part);
        let mut file = opened.at("write", part)?;
        let resumed_at = file.metadata().at("read", part)?.len();

        let mut request = self.client(url)?;
        request.resume_from(resumed_at)?;

        let mut append = |chunk: &[u8]| file.write_all(chunk).at("write", part);
        let progress_of_whole_file = |received, expected| match expected {
            0 => progress(resumed_at + received, 0),
            _ => progress(resumed_at + received, resumed_at + expected),
        };
        let result = self.perform(&mut request, None, &mut append, &progress_of_whole_file);

        if resumed_at > 0 && result.as_ref().is_err_and(is_refusal_to_resume) {
            fs::remove(part)?;
            return self.download(url, part, progress);
        }
        result
    }

    /// Gets a small page, such as a directory listing.
    pub fn page(&self, url: &str) -> Result<String> {
        let limited = Self {
            max_bytes: MAX_PAGE_BYTES,
            ..*self
        };

        let mut body = Vec::new();
        let mut keep = |chunk: &[u8]| {
            body.extend_from_slice(chunk);
            Ok(())
        };
        limited.perform(&mut self.client(url)?, None, &mut keep, NO_PROGRESS)?;

        Ok(String::from_utf8_lossy(&body).into_owned())
    }

    /// Prepares a request, which the caller may adjust before [`Self::perform`].
    pub fn client(&self, url: &str) -> Result<Easy> {
        let mut request = Easy::new();
        request.url(url)?;
        request.useragent(USER_AGENT)?;
        request.follow_location(true)?;
        request.max_redirections(MAX_REDIRECTIONS)?;
        // The empty name turns cookies on without reading any from a file.
        request.cookie_file("")?;
        request.fail_on_error(true)?;
        // A `.tar.gz` that is labelled as gzip-encoded must arrive as it is.
        request.http_content_decoding(false)?;
        request.netrc(NetRc::Optional)?;
        request.signal(false)?;
        request.connect_timeout(self.stall)?;
        request.progress(true)?;

        request.ip_resolve(match self.mode {
            NetworkMode::Ipv4 => IpResolve::V4,
            NetworkMode::Ipv6 => IpResolve::V6,
            NetworkMode::Any | NetworkMode::Offline => IpResolve::Any,
        })?;
        if let Some(bundle) = CA_BUNDLE_VARIABLES.iter().find_map(std::env::var_os) {
            request.cainfo(bundle)?;
        }
        Ok(request)
    }

    /// Runs a prepared request. `upload` is the body to send, and `sink` takes the reply's.
    /// A fault of the server, or of the way to it, is a [`TransferError`].
    pub fn perform(
        &self,
        request: &mut Easy,
        mut upload: Option<&File>,
        sink: &mut dyn FnMut(&[u8]) -> Result<()>,
        progress: Progress,
    ) -> Result<()> {
        let mut receiver = BodyReceiver::new(sink, self.max_bytes);
        let mut watchdog = StallWatchdog::new(self.stall);
        let mut retry_after = None;

        let mut transfer = request.transfer();
        transfer.write_function(|chunk| Ok(receiver.receive(chunk)))?;
        transfer.read_function(|buffer| match &mut upload {
            Some(file) => file.read(buffer).map_err(|_| ReadError::Abort),
            None => Ok(0),
        })?;
        transfer.header_function(|header| {
            retry_after = parse_retry_after(header).or(retry_after);
            true
        })?;
        transfer.progress_function(|expected, received, _, sent| {
            if watchdog.has_advanced_to(received + sent) {
                progress(received as u64, expected as u64);
            }
            !watchdog.has_expired && !stop::is_requested()
        })?;
        let result = transfer.perform();
        drop(transfer);

        let Err(curl_error) = result else {
            return Ok(());
        };
        if stop::is_requested() {
            return Err(Stopped.into());
        }
        if let Some(error) = receiver.error {
            return Err(error);
        }

        let stalled_for = watchdog.has_expired.then_some(self.stall);
        Err(TransferError::new(request, &curl_error, stalled_for, retry_after).into())
    }
}

fn is_refusal_to_resume(error: &anyhow::Error) -> bool {
    let failure = error.downcast_ref::<TransferError>();
    failure.is_some_and(|failure| failure.reply == ServerReply::CannotResume)
}

/// The pause that a header asks for, if it is `Retry-After` with a number of seconds.
fn parse_retry_after(header: &[u8]) -> Option<Duration> {
    let header = String::from_utf8_lossy(header).to_ascii_lowercase();
    let seconds = header.strip_prefix("retry-after:")?.trim().parse().ok()?;
    Some(Duration::from_secs(seconds))
}

/// Passes a reply's body on, up to a limit. curl's callback cannot return an error of ours, so
/// this keeps it.
struct BodyReceiver<'a> {
    sink: &'a mut dyn FnMut(&[u8]) -> Result<()>,
    max_bytes: u64,
    received: u64,
    error: Option<anyhow::Error>,
}

impl<'a> BodyReceiver<'a> {
    fn new(sink: &'a mut dyn FnMut(&[u8]) -> Result<()>, max_bytes: u64) -> Self {
        Self {
            sink,
            max_bytes,
            received: 0,
            error: None,
        }
    }

    /// Returns how many bytes it took. curl ends the transfer unless that is all of them.
    fn receive(&mut self, chunk: &[u8]) -> usize {
        self.received += chunk.len() as u64;
        self.error = if self.received > self.max_bytes {
            let limit = self.max_bytes;
            Some(anyhow!("the server sends more than {limit} bytes"))
        } else {
            (self.sink)(chunk).err()
        };

        match self.error {
            Some(_) => 0,
            None => chunk.len(),
        }
    }
}

/// Notices when no byte has moved, in either direction, for too long.
struct StallWatchdog {
    timeout: Duration,
    transferred: f64,
    last_advance: Instant,
    has_expired: bool,
}

impl StallWatchdog {
    fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            transferred: 0.0,
            last_advance: Instant::now(),
            has_expired: false,
        }
    }

    /// Notes curl's count of bytes, and returns whether it has changed.
    fn has_advanced_to(&mut self, transferred: f64) -> bool {
        let has_advanced = transferred != self.transferred;
        if has_advanced {
            self.transferred = transferred;
            self.last_advance = Instant::now();
        }
        self.has_expired = self.last_advance.elapsed() > self.timeout;
        has_advanced
    }
}
