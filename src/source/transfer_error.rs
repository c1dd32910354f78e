//! Says why a transfer failed, and whether asking again may help.

use crate::urls;
use curl::easy::Easy;
use nix::errno::Errno;
use std::fmt::Display;
use std::time::Duration;

const NOT_FOUND: u32 = 404;
const GONE: u32 = 410;
const RANGE_NOT_SATISFIABLE: u32 = 416;

/// A transfer failed because of the server or the network.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct TransferError {
    pub cause: String,
    pub reply: ServerReply,
    pub prospect: Prospect,
}

/// What the server had said when a transfer failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ServerReply {
    /// No connection could be made.
    Unreachable,
    /// It sent no status at all.
    Nothing,
    /// It cannot go on from the middle of the file.
    CannotResume,
    /// Its last HTTP or FTP status.
    Status(u32),
    /// It answered, but not with what was wanted.
    Unusable,
}

/// What can be expected of another try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prospect {
    Permanent,
    /// The failure may be temporary. The pause is the server's `Retry-After`.
    Transient {
        wanted_pause: Duration,
    },
    /// The transfer broke off after real progress, and the next try will resume it.
    Advancing,
}

impl Prospect {
    /// A temporary failure for which the server has named no pause.
    pub const TRANSIENT: Self = Self::Transient {
        wanted_pause: Duration::ZERO,
    };
}

impl TransferError {
    /// Classifies an error of curl. `wanted_pause` is the server's `Retry-After`.
    pub(super) fn of_curl(request: &mut Easy, error: &curl::Error, wanted_pause: Duration) -> Self {
        let status = request.response_code().unwrap_or(0);
        let cause = if error.is_http_returned_error() {
            format!("HTTP status {status}")
        } else {
            let details = error.extra_description();
            details.unwrap_or(error.description()).to_owned()
        };

        let prospect = if may_pass(request, error, status) {
            Prospect::Transient { wanted_pause }
        } else {
            Prospect::Permanent
        };
        Self {
            cause,
            reply: ServerReply::new(error, status),
            prospect,
        }
    }

    /// We gave up on a silent server.
    pub(super) fn stalled(silence: Duration) -> Self {
        Self {
            cause: format!("stalled: no data for {} s", silence.as_secs()),
            reply: ServerReply::Nothing,
            prospect: Prospect::TRANSIENT,
        }
    }

    /// The server's answer is of no use, and would be the same again.
    pub fn unusable(cause: impl Display) -> Self {
        Self {
            cause: cause.to_string(),
            reply: ServerReply::Unusable,
            prospect: Prospect::Permanent,
        }
    }

    /// Whether the server says that it has no such file.
    pub fn is_not_found(&self) -> bool {
        matches!(self.reply, ServerReply::Status(NOT_FOUND | GONE))
    }
}

impl ServerReply {
    /// Classifies the reply. curl gives the status 0 if it has received none.
    fn new(error: &curl::Error, status: u32) -> Self {
        if error.is_range_error() || error.is_bad_download_resume() {
            return Self::CannotResume;
        }
        if could_not_connect(error) {
            return Self::Unreachable;
        }
        match status {
            0 => Self::Nothing,
            RANGE_NOT_SATISFIABLE => Self::CannotResume,
            _ => Self::Status(status),
        }
    }
}

/// Whether an HTTP status is that of a server that is busy, slow or restarting. 501 and 505 say
/// that it lacks a feature.
pub(super) fn is_transient_status(status: u32) -> bool {
    matches!(status, 408 | 421 | 425 | 429 | 500 | 502..=504 | 506..=599)
}

fn may_pass(request: &mut Easy, error: &curl::Error, status: u32) -> bool {
    let proxy_status = request.http_connectcode().unwrap_or(0);
    if proxy_status >= 400 {
        return is_transient_status(proxy_status);
    }

    if error.is_couldnt_connect() {
        // A refused connection and a missing route are permanent. Waiting would only delay the
        // error.
        let cause = Errno::from_raw(request.os_errno().unwrap_or(0));
        return matches!(
            cause,
            Errno::ECONNRESET | Errno::ECONNABORTED | Errno::ETIMEDOUT | Errno::EHOSTUNREACH
        );
    }
    if could_not_connect(error) || broke_off(error) {
        return true;
    }

    // FTP is the opposite of HTTP: 4xx is temporary, and 5xx is final.
    let last_url = request.effective_url().ok().flatten().unwrap_or_default();
    match urls::scheme(last_url).as_deref() {
        Some("ftp" | "ftps") => (400..500).contains(&status),
        _ => is_transient_status(status),
    }
}

/// Whether the connection broke off. An untrusted certificate is a different error.
fn broke_off(error: &curl::Error) -> bool {
    error.is_partial_file()
        || error.is_recv_error()
        || error.is_send_error()
        || error.is_got_nothing()
        || error.is_ssl_connect_error()
        || error.is_http2_error()
        || error.is_http2_stream_error()
}

fn could_not_connect(error: &curl::Error) -> bool {
    error.is_couldnt_resolve_host()
        || error.is_couldnt_connect()
        || error.is_couldnt_resolve_proxy()
        || error.is_operation_timedout()
}
