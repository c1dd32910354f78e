//! The values of `BUILD_TYPE`.

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

/// Which machine a package is for.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum BuildType {
    /// It runs on the machine that builds it.
    Host,
    /// It is part of the toolchain for the target.
    Cross,
    /// It runs on the target.
    Native,
}
