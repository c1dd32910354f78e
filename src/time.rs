//! Clocks, and how times are written.

use jiff::{Timestamp, ZonedDateTime, tz::TimeZone};
use nix::time::{ClockId, clock_gettime};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub const NANOSECONDS_PER_SECOND: i64 = 1_000_000_000;
const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;

/// Seconds since 1970.
pub fn now() -> f64 {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH);
    since_epoch.unwrap_or_default().as_secs_f64()
}

pub fn now_in_microseconds() -> u64 {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH);
    since_epoch.unwrap_or_default().as_micros() as u64
}

/// Nanoseconds on the coarse clock that the kernel stamps files with.
pub fn file_clock() -> i64 {
    match clock_gettime(ClockId::CLOCK_REALTIME_COARSE) {
        Ok(time) => nanos(time.tv_sec(), time.tv_nsec()),
        Err(_) => 0,
    }
}

/// Waits until new files are stamped later than `moment`, which must be at most a second away.
pub fn wait_for_file_clock(moment: i64) {
    // The wait is bounded, in case the clock is set back meanwhile.
    for _ in 0..2_000 {
        if file_clock() > moment {
            return;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// The two parts of a file's time as one number of nanoseconds.
pub fn nanos(seconds: i64, nanoseconds: i64) -> i64 {
    let whole_seconds = seconds.saturating_mul(NANOSECONDS_PER_SECOND);
    whole_seconds.saturating_add(nanoseconds)
}

/// When a file's content was last written, in nanoseconds.
pub fn modified_at(meta: &Metadata) -> i64 {
    nanos(meta.mtime(), meta.mtime_nsec())
}

/// When a file's content or metadata last changed, in nanoseconds.
pub fn changed_at(meta: &Metadata) -> i64 {
    nanos(meta.ctime(), meta.ctime_nsec())
}

pub fn milliseconds(nanoseconds: i64) -> i64 {
    nanoseconds / 1_000_000
}

/// The date that outputs are stamped with: `SOURCE_DATE_EPOCH`, else the local time.
pub fn build_date() -> ZonedDateTime {
    match source_date_epoch() {
        Some(seconds) => utc(seconds),
        None => local_now(),
    }
}

/// The time that reproducible outputs carry, if the user has set `SOURCE_DATE_EPOCH`.
pub fn source_date_epoch() -> Option<u64> {
    let value = std::env::var("SOURCE_DATE_EPOCH").ok()?;
    value.trim().parse().ok()
}

/// The date in UTC, so many seconds after 1970 began.
pub fn utc(seconds: u64) -> ZonedDateTime {
    let timestamp = Timestamp::from_second(seconds as i64).unwrap_or_default();
    timestamp.to_zoned_datetime(TimeZone::UTC)
}

pub fn local_now() -> ZonedDateTime {
    static ZONE: LazyLock<TimeZone> = LazyLock::new(local_zone);

    Timestamp::now().to_zoned_datetime(ZONE.clone())
}

/// The local time zone. `/etc/localtime` is read directly if possible, since jiff would first list
/// every time zone, which takes milliseconds.
fn local_zone() -> TimeZone {
    if std::env::var_os("TZ").is_none()
        && let Ok(data) = std::fs::read("/etc/localtime")
        && let Ok(zone) = TimeZone::tzif("local", &data)
    {
        return zone;
    }
    TimeZone::system()
}

/// Formats a duration: "0.4s", "3m07s", "1h05m".
pub fn span(seconds: f64) -> String {
    let whole = seconds as u64;
    match whole {
        0..MINUTE => format!("{seconds:.1}s"),
        MINUTE..HOUR => format!("{}m{:02}s", whole / MINUTE, whole % MINUTE),
        _ => format!("{}h{:02}m", whole / HOUR, (whole % HOUR) / MINUTE),
    }
}
