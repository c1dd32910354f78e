//! Transfers over HTTP, HTTPS and FTP, with curl set up the same way for all of them.

use crate::error::PathContext;
use crate::stop;
use crate::stop::Stopped;
use anyhow::Result;
use curl::easy::{Easy, IpResolve, NetRc};
use std::cell::Cell;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

const MAX_RETRY_AFTER: u64 = 60;
const MAX_PAGE: usize = 16 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum NetworkMode {
    #[default]
    #[value(skip)]
    Any,
    Ipv4,
    Ipv6,
    Offline,
}

#[derive(Clone, Copy, Debug)]
pub struct Network {
    pub mode: NetworkMode,
    /// How long a server may stay silent.
    pub stall: Duration,
    /// The most that one transfer may bring.
    pub max_bytes: u64,
}

/// A transfer failed because of the server or the way to it.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct TransferError {
    pub cause: String,
    pub status: u32,
    /// Set if asking again may help, with the pause that the server wants.
    pub retry_after: Option<Duration>,
    pub unreachable: bool,
}

/// Bytes so far, and in all (0 if unknown).
pub type Progress<'a> = &'a dyn Fn(u64, u64);

impl Network {
    pub fn client(&self, url: &str) -> Result<Easy> {
        let mut easy = Easy::new();
        easy.url(url)?;
        easy.useragent(concat!("crossmill/", env!("CARGO_PKG_VERSION")))?;
        easy.follow_location(true)?;
        easy.max_redirections(20)?;
        easy.cookie_file("")?;
        easy.fail_on_error(true)?;
        // A `.tar.gz` that is labelled as gzip-encoded must arrive as it is.
        easy.http_content_decoding(false)?;
        easy.netrc(NetRc::Optional)?;
        easy.signal(false)?;
        easy.connect_timeout(self.stall)?;
        easy.progress(true)?;
        easy.ip_resolve(match self.mode {
            NetworkMode::Ipv4 => IpResolve::V4,
            NetworkMode::Ipv6 => IpResolve::V6,
            NetworkMode::Any | NetworkMode::Offline => IpResolve::Any,
        })?;
        if let Some(bundle) = ["CURL_CA_BUNDLE", "SSL_CERT_FILE"]
            .iter()
            .find_map(std::env::var_os)
        {
            easy.cainfo(bundle)?;
        }
        Ok(easy)
    }

    /// Runs a prepared request. `upload` is the body to send, and `sink` takes the reply's.
    pub fn perform(
        &self,
        easy: &mut Easy,
        mut upload: Option<&File>,
        sink: &mut dyn FnMut(&[u8]) -> Result<()>,
        progress: Progress,
    ) -> Result<()> {
        let (mut own_error, mut received, pause) = (None, 0, Cell::new(None));
        let (moved, stalled) = (Cell::new((0.0, Instant::now())), Cell::new(false));
        let mut transfer = easy.transfer();
        transfer.write_function(|chunk| {
            received += chunk.len() as u64;
            let too_much =
                || anyhow::anyhow!("the server sends more than {} bytes", self.max_bytes);
            own_error = if received > self.max_bytes {
                Some(too_much())
            } else {
                sink(chunk).err()
            };
            Ok(if own_error.is_some() { 0 } else { chunk.len() })
        })?;
        transfer.read_function(|buffer| {
            upload
                .as_mut()
                .map_or(Ok(0), |file| std::io::Read::read(file, buffer))
                .map_err(|_| curl::easy::ReadError::Abort)
        })?;
        transfer.header_function(|line| {
            let line = String::from_utf8_lossy(line).to_ascii_lowercase();
            pause.set(
                line.strip_prefix("retry-after:")
                    .and_then(|seconds| seconds.trim().parse::<u64>().ok())
                    .or(pause.get()),
            );
            true
        })?;
        transfer.progress_function(|total, now, _, sent| {
            if now + sent != moved.get().0 {
                moved.set((now + sent, Instant::now()));
                progress(now as u64, total as u64);
            }
            stalled.set(moved.get().1.elapsed() > self.stall);
            !stalled.get() && !stop::is_requested()
        })?;
        let outcome = transfer.perform();
        drop(transfer);
        let Err(error) = outcome else { return Ok(()) };
        if stop::is_requested() {
            return Err(Stopped.into());
        } else if let Some(error) = own_error {
            return Err(error);
        }
        let status = easy.response_code().unwrap_or(0);
        let cause = if stalled.get() {
            format!("stalled: no data for {} s", self.stall.as_secs())
        } else if error.is_http_returned_error() {
            format!("HTTP status {status}")
        } else {
            error
                .extra_description()
                .unwrap_or(error.description())
                .to_owned()
        };
        let broke_off = stalled.get()
            || error.is_partial_file()
            || error.is_recv_error()
            || error.is_send_error()
            || error.is_got_nothing();
        let may_pass = broke_off
            || error.is_range_error()
            || matches!(status, 408 | 416 | 421 | 425 | 429 | 500 | 502..=504);
        let retry_after =
            may_pass.then(|| Duration::from_secs(pause.get().unwrap_or(0).min(MAX_RETRY_AFTER)));
        let unreachable = error.is_couldnt_resolve_host()
            || error.is_couldnt_connect()
            || error.is_couldnt_resolve_proxy()
            || error.is_operation_timedout();
        let status = if error.is_range_error() || error.is_bad_download_resume() {
            416
        } else {
            status
        };
        Err(TransferError {
            cause,
            status,
            retry_after,
            unreachable,
        }
        .into())
    }

    /// Downloads into `part`, going on from what it already holds if the server can.
    pub fn download(&self, url: &str, part: &Path, progress: Progress) -> Result<()> {
        let mut file = File::options()
            .append(true)
            .create(true)
            .open(part)
            .at("write", part)?;
        let have = file.metadata().at("read", part)?.len();
        let mut easy = self.client(url)?;
        easy.resume_from(have)?;
        let progress_in_all =
            |now, total| progress(have + now, if total == 0 { 0 } else { have + total });
        match self.perform(
            &mut easy,
            None,
            &mut |chunk| file.write_all(chunk).at("write", part),
            &progress_in_all,
        ) {
            Err(error)
                if have > 0
                    && error
                        .downcast_ref::<TransferError>()
                        .is_some_and(|refusal| refusal.status == 416) =>
            {
                crate::fs::remove(part)?;
                self.download(url, part, progress)
            }
            outcome => outcome,
        }
    }

    /// A small page, such as a directory listing.
    pub fn page(&self, url: &str) -> Result<String> {
        let (mut body, limited) = (
            Vec::new(),
            Self {
                max_bytes: MAX_PAGE as u64,
                ..*self
            },
        );
        let mut keep = |chunk: &[u8]| {
            body.extend_from_slice(chunk);
            Ok(())
        };
        limited.perform(&mut self.client(url)?, None, &mut keep, &|_, _| {})?;
        Ok(String::from_utf8_lossy(&body).into_owned())
    }
}
