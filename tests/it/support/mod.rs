//! What every test is given: a scratch tree, servers on loopback, archives, and the tools of this machine.

pub mod archive;
pub mod checkout;
mod outcome;
mod recorder;
pub mod server;
mod tree;

pub use outcome::Outcome;
pub use tree::Tree;

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_crossmill");
pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// Nothing listens on this port of loopback.
pub const DEAD: &str = "http://127.0.0.1:9";

pub fn path_variable() -> String {
    format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap())
}

/// Says that a test is skipped for want of something. In CI, that is a failure.
pub fn skip(what: &str) {
    assert!(std::env::var_os("CI").is_none(), "this test needs {what}");
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    // The test harness does not capture this stream.
    std::io::Write::write_all(
        &mut std::io::stderr(),
        format!("skipped {name}: it needs {what}\n").as_bytes(),
    )
    .unwrap();
}

pub fn has(tool: &str) -> bool {
    path_variable()
        .split(':')
        .any(|folder| Path::new(folder).join(tool).exists())
}

/// Leaves the test unless these programs, or absolute paths, exist.
macro_rules! needs {
    ($($tool:expr),*) => {
        if let Some(tool) = [$($tool),*].into_iter().find(|tool| !crate::support::has(tool)) {
            return crate::support::skip(tool);
        }
    };
}
pub(crate) use needs;

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !is_so() {
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn is_alive(pid: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{}/stat", pid.trim()))
        .is_ok_and(|stat| !stat.contains(") Z"))
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    crossmill::digest::of_bytes(bytes)
}

pub fn one_line_patch(old: &str, new: &str) -> String {
    format!("--- a/data/value\n+++ b/data/value\n@@ -1 +1 @@\n-{old}\n+{new}\n")
}

/// Everything that packages put into a prefix, with modes and content.
pub fn snapshot(prefix: &Path) -> BTreeMap<PathBuf, String> {
    let mut found = BTreeMap::new();
    crossmill::fs::walk(prefix, &mut |path, meta| {
        let (name, full) = (path.to_string_lossy(), prefix.join(path));
        if name == "tmp" || name == ".crossmill" || name.starts_with("build.") {
            return Ok(false);
        }
        let content = match std::fs::read(&full) {
            _ if meta.is_symlink() => format!("-> {}", std::fs::read_link(&full)?.display()),
            Ok(list) if name.starts_with("pkglist.") => {
                format!(
                    "{:?}",
                    String::from_utf8(list)?
                        .lines()
                        .collect::<std::collections::BTreeSet<_>>()
                )
            }
            Ok(bytes) => sha256(bytes),
            Err(_) => "directory".into(),
        };
        found.insert(
            path.into(),
            format!("{:o} {content}", meta.permissions().mode()),
        );
        Ok(true)
    })
    .unwrap();
    found
}

/// A small seeded generator (SplitMix64).
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % limit as u64) as usize
    }
}
