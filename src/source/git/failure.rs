//! Tells from the `git` program's output why it failed, and whether trying again may help.

use crate::source::reply_headers::ReplyHeaders;
use crate::source::transfer_error::{Prospect, ServerReply, TransferError, is_transient_status};
use crate::urls;

/// What precedes each line of a reply in the file that `GIT_TRACE_CURL` names.
pub const RECEIVED_HEADER: &str = "<= Recv header: ";

/// The phrases of git, curl, ssh and git-lfs for a broken connection, in lower case.
const BROKEN_CONNECTION: [&str; 21] = [
    "bytes missing",
    "broken pipe",
    "connection closed",
    "connection reset",
    "could not resolve",
    "early eof",
    "empty reply",
    "handshake",
    "hung up",
    "non-properly terminated",
    "not closed cleanly",
    "recv failure",
    "send failure",
    "ssl_error_syscall",
    "temporary failure",
    "timed out",
    "timeout",
    "too slow",
    "transfer closed",
    "unexpected disconnect",
    "unexpected eof",
];

/// Their phrases for an address at which nothing listens.
const REFUSED_CONNECTION: [&str; 4] = [
    "connection refused",
    "could not connect to server",
    "couldn't connect to server",
    "network is unreachable",
];

/// What precedes the cause in git's messages. An `error` often only leads up to the `fatal`.
const CAUSE_PREFIXES: [&str; 2] = ["fatal: ", "error: "];

const UNREADABLE: &str = "Could not read from remote repository";

/// Classifies a failure of git. `lines` are its last output, and `trace` is its record of HTTP
/// headers.
pub fn diagnose(url: &str, lines: &[String], trace: &str) -> TransferError {
    let mut failure = TransferError::unusable(cause(lines));
    if urls::is_local(url) {
        return failure;
    }

    // Drop the URL first, since it could contain any of the phrases.
    let said = lines.join("\n").replace(repository_path(url), "");
    let said = said.to_ascii_lowercase();
    let says_any = |phrases: &[&str]| phrases.iter().any(|phrase| said.contains(phrase));

    // Over `git://`, this is the only message for a connection that closes at once.
    let is_unanswered =
        urls::scheme(url).as_deref() == Some("git") && failure.cause.starts_with(UNREADABLE);

    if let Some(reply) = busy_reply(trace) {
        let wanted_pause = reply.wanted_pause();
        failure.prospect = Prospect::Transient { wanted_pause };
    } else if says_any(&REFUSED_CONNECTION) {
        failure.reply = ServerReply::Unreachable;
    } else if (says_any(&BROKEN_CONNECTION) || is_unanswered) && !said.contains("certificate") {
        failure.reply = ServerReply::Nothing;
        failure.prospect = Prospect::TRANSIENT;
    }
    failure
}

fn repository_path(url: &str) -> &str {
    let (_, path) = urls::split_before_path(url);
    path.trim_end_matches('/')
}

fn cause(lines: &[String]) -> String {
    for prefix in CAUSE_PREFIXES {
        for (position, line) in lines.iter().enumerate() {
            let Some((_, cause)) = line.split_once(prefix) else {
                continue;
            };

            // Add the reason: it is on the next line after a colon, and on the previous line if it
            // is ssh's.
            let reason = if cause.ends_with(':') {
                lines.get(position + 1)
            } else if cause.starts_with(UNREADABLE) {
                lines[..position].last()
            } else {
                None
            };
            return match reason {
                Some(reason) => format!("{cause} {reason}"),
                None => cause.to_owned(),
            };
        }
    }
    lines.last().map_or("git failed", String::as_str).to_owned()
}

/// The last reply with a transient status. It need not be the last reply: git asks a static server
/// for many files, and continues after a failed request.
fn busy_reply(trace: &str) -> Option<ReplyHeaders> {
    let mut replies: Vec<ReplyHeaders> = Vec::new();
    for line in trace.lines() {
        let Some((_, header)) = line.split_once(RECEIVED_HEADER) else {
            continue;
        };
        if header.starts_with("HTTP/") {
            replies.push(ReplyHeaders::default());
        }
        if let Some(reply) = replies.last_mut() {
            reply.add_line(header);
        }
    }

    let is_busy = |reply: &ReplyHeaders| reply.status.is_some_and(is_transient_status);
    replies.into_iter().rfind(is_busy)
}
