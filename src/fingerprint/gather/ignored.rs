//! The variables that are no inputs, though a build can see them.

use crate::fingerprint::edition::is_retired_variable;
use crate::recipe::Tree;
use crate::recipe::request::BUILD_VARIABLES;

/// Variables that differ from run to run, and do not affect a build's result.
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

/// The name prefixes of the driver's options, messages and helper variables.
const DRIVER_NAME_STARTS: &[&str] = &["ARG_", "MSG_", "RTL_"];

/// Variables that the driver sets itself, whatever the user's environment has.
const SET_BY_DRIVER: &[&str] = &["LANG", "LC_ALL", "TMP", "TMPDIR"];

/// The name prefixes of the variables that give access to agents, certificates and the user's
/// screen.
const ACCESS_NAME_STARTS: &[&str] = &[
    "CURL_CA_",
    "DBUS_",
    "DISPLAY",
    "GIT_ASKPASS",
    "GIT_SSH",
    "GIT_SSL_",
    "GPG_",
    "ICECC_",
    "KRB5CCNAME",
    "SCCACHE_",
    "SSH_",
    "SSL_CERT_",
    "XAUTHORITY",
];

/// Whether `BUILD_ENV_KEEP` names a variable that would count if it were set.
pub fn may_keep_inputs(tree: &Tree) -> bool {
    let mut names = tree.scope.words("BUILD_ENV_KEEP");
    names.any(|name| !when_kept(name))
}

/// Whether the variable is ignored when it is passed on from the user's environment.
pub(super) fn when_kept(name: &str) -> bool {
    let gives_access = ACCESS_NAME_STARTS
        .iter()
        .any(|start| name.starts_with(start));
    // `PREFIX_*` is ignored here, since the package variables that are derived from it are inputs.
    let is_drivers = SET_BY_DRIVER.contains(&name) || name.starts_with("PREFIX_");
    gives_access || is_drivers || when_exported(name) || is_retired_variable(name)
}

/// Whether the variable is ignored when a recipe exports it.
pub(super) fn when_exported(name: &str) -> bool {
    VOLATILE.contains(&name) || is_transport_setting(name)
}

/// Whether the variable is ignored when a hook mentions it.
pub(super) fn in_hooks(name: &str) -> bool {
    let is_drivers = DRIVER_NAME_STARTS
        .iter()
        .any(|start| name.starts_with(start));
    is_drivers || VOLATILE.contains(&name) || name.contains("MIRRORS")
}

/// Whether the variable sets up a proxy, a compiler wrapper or the driver. Such settings do not
/// change a build's result.
fn is_transport_setting(name: &str) -> bool {
    name.to_ascii_lowercase().ends_with("_proxy")
        || name.starts_with("CCACHE_")
        || name.starts_with("DISTCC_")
        || BUILD_VARIABLES.contains(&name)
}
