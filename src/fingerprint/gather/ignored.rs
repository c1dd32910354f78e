//! The variables that are no inputs, though a build can see them.

use crate::recipe::request::BUILD_VARIABLES;

/// These differ from run to run without meaning anything to a build.
const VOLATILE: &[&str] = &[
    "BUILD_DATE_START",
    "BUILD_HNAME",
    "BUILD_USER",
    "DEFAULT_BUILD_CPUS",
    "HOME",
    "IFS",
    "PATH",
    "PPID",
    "TERM",
    "USER",
];

/// How the names of the driver's options, messages and helper library's variables start.
const DRIVER_NAME_STARTS: &[&str] = &["ARG_", "MSG_", "RTL_"];

/// Whether the variable does not count when a recipe exports it.
pub(super) fn when_exported(name: &str) -> bool {
    VOLATILE.contains(&name) || is_transport_setting(name)
}

/// Whether the variable does not count when a hook mentions it.
pub(super) fn in_hooks(name: &str) -> bool {
    let is_drivers = DRIVER_NAME_STARTS
        .iter()
        .any(|start| name.starts_with(start));
    is_drivers || VOLATILE.contains(&name) || name.contains("MIRRORS")
}

/// Proxies and compiler wrappers change how a result is reached, but not the result.
fn is_transport_setting(name: &str) -> bool {
    name.to_ascii_lowercase().ends_with("_proxy")
        || name.starts_with("CCACHE_")
        || name.starts_with("DISTCC_")
        || BUILD_VARIABLES.contains(&name)
}
