//! Whether builds are isolated: what the user asks for, and which packages it applies to.

use crate::compat::names;
use crate::error::usage;
use crate::recipe::{Package, Tree};
use anyhow::Result;

pub const ISOLATE_SETTING: &str = "BUILD_ISOLATE";

/// The values of [`ISOLATE_SETTING`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IsolationMode {
    Off,
    /// Isolate, or fail if the machine refuses namespaces.
    Required,
    /// Isolate, or build without isolation if the machine refuses namespaces.
    WherePossible,
}

impl IsolationMode {
    pub fn of(tree: &Tree) -> Result<Self> {
        match tree.scope.get(ISOLATE_SETTING) {
            "" | "0" | "no" | "false" => Ok(Self::Off),
            "1" | "yes" | "true" => Ok(Self::Required),
            "auto" => Ok(Self::WherePossible),
            other => Err(usage(format!(
                "{ISOLATE_SETTING} is `{other}`, but must be 0, 1 or auto"
            ))),
        }
    }
}

/// Whether the package can be isolated. A distribution recipe cannot, since it works on the whole
/// prefix.
pub fn can_be_isolated(package: &Package) -> bool {
    !names::is_distribution_recipe(&package.name)
}
