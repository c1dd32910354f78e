//! Notices when a transfer has not moved, in either direction, for too long.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// The most bytes that the kernel buffers for an upload. curl counts them as sent at once, so an
/// upload can be moving while its count stands still.
const MAX_BUFFERED_BYTES: u64 = 4 << 20;

/// The assumed rate at which the kernel's buffer drains.
const SLOW_UPLOAD_BYTES_PER_SECOND: u64 = 32 << 10;

/// Times a transfer's silence. It uses cells, since several of curl's callbacks share it.
pub struct StallWatchdog {
    timeout: Duration,
    received: Cell<u64>,
    sent: Cell<u64>,
    last_activity: Cell<Instant>,
}

impl StallWatchdog {
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            received: Cell::new(0),
            sent: Cell::new(0),
            last_activity: Cell::new(Instant::now()),
        }
    }

    /// Notes activity that changes no byte count, such as a header.
    pub fn note_activity(&self) {
        self.last_activity.set(Instant::now());
    }

    /// Notes the counts of bytes, and returns whether they have changed.
    pub fn has_advanced_to(&self, received: u64, sent: u64) -> bool {
        let has_advanced = received != self.received.get() || sent != self.sent.get();
        if has_advanced {
            self.received.set(received);
            self.sent.set(sent);
            self.note_activity();
        }
        has_advanced
    }

    pub fn has_expired(&self) -> bool {
        let buffered = self.sent.get().min(MAX_BUFFERED_BYTES);
        let time_to_drain = Duration::from_secs(buffered / SLOW_UPLOAD_BYTES_PER_SECOND);
        self.last_activity.get().elapsed() > self.timeout + time_to_drain
    }
}
