//! The machine that the tests run on: its tools, its user and its processes.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_crossmill");
pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// Nothing listens on this port of loopback.
pub const DEAD: &str = "http://127.0.0.1:9";

/// Leaves the test unless these programs, or absolute paths, exist.
macro_rules! needs {
    ($($tool:expr),*) => {
        for tool in [$($tool),*].as_slice() {
            if !crate::support::has(tool) {
                return crate::support::skip(tool);
            }
        }
    };
}
pub(crate) use needs;

/// Says that a test is skipped for want of something. In CI, that is a failure.
pub fn skip(what: &str) {
    assert!(std::env::var_os("CI").is_none(), "this test needs {what}");

    let thread = std::thread::current();
    let test = thread.name().unwrap_or_default();
    // The test harness captures `eprintln!`, but not this stream.
    let note = format!("skipped {test}: it needs {what}\n");
    std::io::stderr().write_all(note.as_bytes()).unwrap();
}

pub fn has(tool: &str) -> bool {
    path_variable()
        .split(':')
        .any(|folder| Path::new(folder).join(tool).exists())
}

/// The user's PATH, and the places where Debian keeps servers.
pub fn path_variable() -> String {
    format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap())
}

pub fn is_root() -> bool {
    nix::unistd::geteuid().is_root()
}

/// Whether the process exists and is no zombie.
pub fn is_alive(pid: &str) -> bool {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", pid.trim()));
    stat.is_ok_and(|stat| !stat.contains(") Z"))
}

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Says that the test is skipped, if this machine refuses namespaces.
pub fn lacks_namespaces() -> bool {
    let mut unshare = std::process::Command::new("unshare");
    let status = unshare.args(["-Urmn", "true"]).status();
    let is_refused = !status.is_ok_and(|status| status.success());
    if is_refused {
        skip("user namespaces");
    }
    is_refused
}
