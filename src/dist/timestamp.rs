//! The time that a distribution and its members carry.

use crate::time;

/// In seconds since 1970. `SOURCE_DATE_EPOCH` fixes it, so that a distribution can be reproduced.
pub fn timestamp() -> u64 {
    time::source_date_epoch().unwrap_or(time::now() as u64)
}
