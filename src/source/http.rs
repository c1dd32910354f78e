//! Transfers over HTTP, HTTPS and FTP, with curl set up the same way for all of them.

use super::network_settings::NetworkSettings;
use super::reply_headers::ReplyHeaders;
use super::retry;
use super::stall::StallWatchdog;
use super::transfer_error::{ServerReply, TransferError};
use crate::error::PathContext;
use crate::fs;
use crate::stop::{self, Stopped};
use anyhow::{Result, anyhow};
use curl::easy::{Easy, IpResolve, NetRc, ReadError, SeekResult};
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::time::Duration;

const USER_AGENT: &str = concat!("crossmill/", env!("CARGO_PKG_VERSION"));
const MAX_REDIRECTIONS: u32 = 20;
const MAX_PAGE_BYTES: u64 = 16 << 20;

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

/// A callback that gets the bytes received so far, and the total (0 if unknown).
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

        retry::until_success(url, || {
            let mut body = Vec::new();
            let mut keep = |chunk: &[u8]| {
                body.extend_from_slice(chunk);
                Ok(())
            };
            limited.perform(&mut self.client(url)?, None, &mut keep, NO_PROGRESS)?;

            Ok(String::from_utf8_lossy(&body).into_owned())
        })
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

        let settings = NetworkSettings::of_caller();
        if let Some(file) = settings.ca_file() {
            request.cainfo(file)?;
        }
        if let Some(dir) = settings.ca_dir() {
            request.capath(dir)?;
        }
        Ok(request)
    }

    /// Runs a prepared request once. `upload` is the body to send, and `sink` takes the reply's. A
    /// fault of the server, or of the network, is a [`TransferError`].
    pub fn perform(
        &self,
        request: &mut Easy,
        upload: Option<&File>,
        sink: &mut dyn FnMut(&[u8]) -> Result<()>,
        progress: Progress,
    ) -> Result<()> {
        let mut receiver = BodyReceiver::new(sink, self.max_bytes);
        let watchdog = StallWatchdog::new(self.stall);
        let mut headers = ReplyHeaders::default();
        if let Some(mut file) = upload {
            file.rewind()?;
        }

        let mut transfer = request.transfer();
        transfer.write_function(|chunk| Ok(receiver.receive(chunk)))?;
        transfer.read_function(|buffer| match upload {
            Some(mut file) => file.read(buffer).map_err(|_| ReadError::Abort),
            None => Ok(0),
        })?;
        // After a redirection, the body is sent again.
        transfer.seek_function(
            |position| match upload.map(|mut file| file.seek(position)) {
                Some(Ok(_)) => SeekResult::Ok,
                _ => SeekResult::Fail,
            },
        )?;
        transfer.header_function(|line| {
            watchdog.note_activity();
            headers.add_line(&String::from_utf8_lossy(line));
            true
        })?;
        transfer.progress_function(|expected, received, _, sent| {
            if watchdog.has_advanced_to(received as u64, sent as u64) {
                progress(received as u64, expected as u64);
            }
            !watchdog.has_expired() && !stop::is_requested()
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

        if curl_error.is_aborted_by_callback() && watchdog.has_expired() {
            return Err(TransferError::stalled(self.stall).into());
        }
        Err(TransferError::of_curl(request, &curl_error, headers.wanted_pause()).into())
    }
}

fn is_refusal_to_resume(error: &anyhow::Error) -> bool {
    let failure = error.downcast_ref::<TransferError>();
    failure.is_some_and(|failure| failure.reply == ServerReply::CannotResume)
}

/// Passes a reply's body on, up to a limit. It also stores the sink's error, which curl's callback
/// cannot return.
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

    /// Passes on one chunk, and returns how many bytes it took. curl ends the transfer if that is
    /// not the whole chunk.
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
