//! Makes CMake's downloads fail at once, without a connection. Local files are still fetched.
//!
//! CMake's own offline switch is not used: it covers only FetchContent, and silently leaves an
//! empty directory.

use crate::process::Env;

/// An invalid proxy. curl rejects its syntax before it looks up any name.
const NO_SUCH_PROXY: &str = "crossmill:offline";

/// `env`, changed so that curl and git refuse every server.
pub fn environment(env: &Env) -> Env {
    let mut env = env.clone();
    env.retain(|name, _| !name.to_lowercase().ends_with("_proxy"));
    env.insert("all_proxy".into(), NO_SUCH_PROXY.into());
    env.insert("GIT_ALLOW_PROTOCOL".into(), "file".into());
    env
}

/// Whether curl or git says in this line that it has refused a server.
pub(super) fn is_refusal(line: &str) -> bool {
    let is_gits = line.starts_with("fatal: transport '") && line.ends_with("' not allowed");
    is_gits || line.contains(NO_SUCH_PROXY)
}
