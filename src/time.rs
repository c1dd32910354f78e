//! Clocks, and how times are written.

use jiff::{Timestamp, ZonedDateTime, tz::TimeZone};
use nix::time::{ClockId, clock_gettime};
use std::sync::LazyLock;
use std::time::{SystemTime, UNIX_EPOCH};

/// Seconds since 1970.
pub fn now() -> f64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
        .as_secs_f64()
}

/// Nanoseconds on the coarse clock that the kernel stamps files with.
pub fn file_clock() -> i64 {
    clock_gettime(ClockId::CLOCK_REALTIME_COARSE)
        .map_or(0, |time| nanos(time.tv_sec(), time.tv_nsec()))
}

pub fn nanos(seconds: i64, nanoseconds: i64) -> i64 {
    seconds
        .saturating_mul(1_000_000_000)
        .saturating_add(nanoseconds)
}

/// The time that reproducible outputs carry, if the user has set one.
pub fn source_date_epoch() -> Option<u64> {
    std::env::var("SOURCE_DATE_EPOCH").ok()?.trim().parse().ok()
}

pub fn utc(seconds: u64) -> ZonedDateTime {
    Timestamp::from_second(seconds as i64)
        .unwrap_or_default()
        .to_zoned_datetime(TimeZone::UTC)
}

/// jiff would list every time zone first, which takes milliseconds.
pub fn local_now() -> ZonedDateTime {
    static ZONE: LazyLock<TimeZone> = LazyLock::new(|| {
        let own = std::fs::read("/etc/localtime")
            .ok()
            .filter(|_| std::env::var_os("TZ").is_none());
        own.and_then(|data| TimeZone::tzif("local", &data).ok())
            .unwrap_or_else(TimeZone::system)
    });
    Timestamp::now().to_zoned_datetime(ZONE.clone())
}

/// The date that outputs are stamped with: `SOURCE_DATE_EPOCH`, else the local time.
pub fn build_date() -> ZonedDateTime {
    source_date_epoch().map_or_else(local_now, utc)
}

/// "0.4s", "3m07s", "1h05m".
pub fn span(seconds: f64) -> String {
    match seconds as u64 {
        0..60 => format!("{seconds:.1}s"),
        whole @ 60..3600 => format!("{}m{:02}s", whole / 60, whole % 60),
        whole => format!("{}h{:02}m", whole / 3600, whole % 3600 / 60),
    }
}
