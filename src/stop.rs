//! The flag that tells work inside this process to give up.
//!
//! A signal or a failed package sets it, through [`crate::process::supervisor`]. Long loops call
//! [`checkpoint`], and waits use [`sleep`], so that both end with the error [`Stopped`].

use anyhow::Result;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Work ended early because the whole run is being stopped.
#[derive(Debug, thiserror::Error)]
#[error("stopped")]
pub struct Stopped;

pub fn request() {
    REQUESTED.store(true, Ordering::SeqCst);
}

/// Allows work again.
pub fn withdraw() {
    REQUESTED.store(false, Ordering::SeqCst);
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::SeqCst)
}

/// Fails with [`Stopped`] if a stop has been requested.
pub fn checkpoint() -> Result<()> {
    if is_requested() {
        return Err(Stopped.into());
    }
    Ok(())
}

/// Sleeps for `duration`, or fails with [`Stopped`] as soon as a stop is requested.
pub fn sleep(duration: Duration) -> Result<()> {
    const POLL_INTERVAL: Duration = Duration::from_millis(50);

    let end = Instant::now() + duration;
    while let Some(left) = end.checked_duration_since(Instant::now()) {
        checkpoint()?;
        std::thread::sleep(left.min(POLL_INTERVAL));
    }
    checkpoint()
}
