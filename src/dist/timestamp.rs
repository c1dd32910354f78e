//! The time that a distribution and its members carry.

use crate::time;

/// `SOURCE_DATE_EPOCH`, or else the current time, in seconds since 1970.
pub fn timestamp() -> u64 {
    time::source_date_epoch().unwrap_or(time::now() as u64)
}
