//! Says why a transfer failed, and whether asking again may help.

use curl::easy::Easy;
use std::time::Duration;

/// A server cannot make us wait longer than this.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(60);

const NOT_FOUND: u32 = 404;
const GONE: u32 = 410;
const RANGE_NOT_SATISFIABLE: u32 = 416;

/// The statuses of a server that is busy, slow or restarting. 421 and 425 mean that in FTP too.
const TRANSIENT_STATUSES: [u32; 9] = [408, 416, 421, 425, 429, 500, 502, 503, 504];

/// A transfer failed because of the server or the way to it.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct TransferError {
    pub cause: String,
    pub reply: ServerReply,
    /// Set if asking again may help, with the pause that the server wants.
    pub retry_after: Option<Duration>,
    /// Whether no connection could be made.
    pub unreachable: bool,
}

/// What the server had said when a transfer failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ServerReply {
    /// It sent no status at all.
    Nothing,
    /// It cannot go on from the middle of the file.
    CannotResume,
    /// Its last HTTP or FTP status.
    Status(u32),
}

impl TransferError {
    /// `stalled_for` is set if we gave up on a silent server. `wanted_pause` is its `Retry-After`.
    pub(super) fn new(
        request: &mut Easy,
        error: &curl::Error,
        stalled_for: Option<Duration>,
        wanted_pause: Option<Duration>,
    ) -> Self {
        let status = request.response_code().unwrap_or(0);
        let cause = match stalled_for {
            Some(silence) => format!("stalled: no data for {} s", silence.as_secs()),
            None if error.is_http_returned_error() => format!("HTTP status {status}"),
            None => {
                let details = error.extra_description();
                details.unwrap_or(error.description()).to_owned()
            }
        };

        let is_transient = stalled_for.is_some()
            || broke_off(error)
            || error.is_range_error()
            || TRANSIENT_STATUSES.contains(&status);
        let pause = wanted_pause.unwrap_or_default().min(MAX_RETRY_AFTER);

        let reply = ServerReply::new(error, status);
        Self {
            cause,
            reply,
            retry_after: is_transient.then_some(pause),
            unreachable: could_not_connect(error),
        }
    }

    /// Whether the server says that it has no such file.
    pub fn is_not_found(&self) -> bool {
        matches!(self.reply, ServerReply::Status(NOT_FOUND | GONE))
    }
}

impl ServerReply {
    /// curl gives the status 0 if it has received none.
    fn new(error: &curl::Error, status: u32) -> Self {
        if error.is_range_error() || error.is_bad_download_resume() {
            return Self::CannotResume;
        }
        match status {
            0 => Self::Nothing,
            RANGE_NOT_SATISFIABLE => Self::CannotResume,
            _ => Self::Status(status),
        }
    }
}

fn broke_off(error: &curl::Error) -> bool {
    error.is_partial_file()
        || error.is_recv_error()
        || error.is_send_error()
        || error.is_got_nothing()
}

fn could_not_connect(error: &curl::Error) -> bool {
    error.is_couldnt_resolve_host()
        || error.is_couldnt_connect()
        || error.is_couldnt_resolve_proxy()
        || error.is_operation_timedout()
}
