//! The arguments of an upgrade.

use crate::recipe::Package;
use crate::source::http::NetworkMode;

/// What the user asks of `upgrade`.
pub struct UpgradeRequest<'a> {
    pub package: &'a Package,
    pub old_version: &'a str,
    pub new_version: &'a str,
    pub network_mode: NetworkMode,
}
