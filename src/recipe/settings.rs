//! The build variables: what is built for, and where things go.

use super::vars::Scope;
use crate::error::usage;
use crate::fs;
use crate::named::Named;
use crate::spelling::unknown;
use crate::store::Store;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The directories that can never be a prefix or a work directory, since builds delete files there.
const SYSTEM_DIRS: &[&str] = &[
    "/", "/bin", "/boot", "/dev", "/etc", "/home", "/lib", "/proc", "/root", "/sbin", "/sys",
    "/tmp", "/usr", "/var",
];

/// The characters besides white space that make and configure cannot handle in a path. The last
/// character stands for bytes that are not UTF-8.
const UNSAFE_IN_PATHS: &str = "\"'`$\\:;#%&|<>()*?[]\u{fffd}";

/// The architectures that are not given as a GNU triplet.
const NAMED_ARCHS: [&str; 3] = ["nt32", "nt64", "host"];

/// What `-b` chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum BuildKind {
    Debug,
    Release,
}

impl BuildKind {
    pub fn parse(name: &str) -> Result<Self> {
        Self::parse_as("build kind", name).map_err(usage)
    }
}

/// The checked values of the variables that hold for a whole build. The paths are absolute.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The target, as `-a` takes it.
    pub arch: String,
    pub kind: BuildKind,
    /// The GNU triplet that packages are built for by default.
    pub target: String,
    /// The name of this machine.
    pub host_name: String,
    pub prefix: PathBuf,
    /// Where the programs that run on the target are installed.
    pub prefix_native: PathBuf,
    pub prefix_minipix: PathBuf,
    pub prefix_rpm: PathBuf,
    /// Holds each package's base directory.
    pub work_dir: PathBuf,
    pub download_dir: PathBuf,
    pub store: Store,
}

impl Settings {
    pub(super) fn from_scope(scope: &Scope, root: &Path) -> Result<Self> {
        check_arch(scope.get("ARCH"))?;
        let kind = BuildKind::parse(scope.get("BUILD_KIND"))?;

        let prefix = build_path(scope, "PREFIX")?;
        let prefix_native = build_path(scope, "PREFIX_NATIVE")?;
        let prefix_minipix = build_path(scope, "PREFIX_MINIPIX")?;
        let prefix_rpm = build_path(scope, "PREFIX_RPM")?;
        let work_dir = build_path(scope, "BUILD_WORKDIR")?;
        let download_dir = absolute_path(scope, "BUILD_DLCACHEDIR")?;

        let home = scope.get("HOME");
        check_holds_only_builds("PREFIX", &prefix, home, root)?;
        check_holds_only_builds("BUILD_WORKDIR", &work_dir, home, root)?;

        Ok(Self {
            arch: scope.get("ARCH").into(),
            kind,
            target: scope.get("DEFAULT_TARGET").into(),
            host_name: scope.get("BUILD_HNAME").into(),
            store: Store::new(&prefix, &work_dir),
            prefix,
            prefix_native,
            prefix_minipix,
            prefix_rpm,
            work_dir,
            download_dir,
        })
    }

    /// Whether the target is nt32 or nt64.
    pub fn is_for_midipix(&self) -> bool {
        matches!(self.arch.as_str(), "nt32" | "nt64")
    }

    pub fn is_cross(&self) -> bool {
        self.arch != "host"
    }
}

/// The GNU triplet of this machine.
pub fn host_triplet() -> String {
    let cpu = match std::env::consts::ARCH {
        "x86" => "i686",
        other => other,
    };
    let libc = if cfg!(target_env = "musl") {
        "musl"
    } else {
        "gnu"
    };
    format!("{cpu}-linux-{libc}")
}

pub(super) fn check_arch(arch: &str) -> Result<()> {
    if NAMED_ARCHS.contains(&arch) || is_triplet(arch) {
        return Ok(());
    }
    Err(usage(format!(
        "{} (-a takes nt32, nt64, host or a GNU triplet)",
        unknown("architecture", arch, NAMED_ARCHS)
    )))
}

fn is_triplet(text: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '.');
    let is_part = |part: &str| !part.is_empty() && part.chars().all(is_allowed);
    text.contains('-') && text.split('-').all(is_part)
}

fn absolute_path(scope: &Scope, name: &str) -> Result<PathBuf> {
    let text = scope.get(name);
    if !text.starts_with('/') {
        return Err(usage(format!(
            "{name} is `{text}`, but must be an absolute path"
        )));
    }
    Ok(fs::normalize(Path::new(text)))
}

/// The absolute path in the variable `name`. Fails if make and configure could not handle it.
fn build_path(scope: &Scope, name: &str) -> Result<PathBuf> {
    let path = absolute_path(scope, name)?;

    let text = scope.get(name);
    let is_unsafe = |c: &char| c.is_whitespace() || UNSAFE_IN_PATHS.contains(*c);
    let culprit = match text.chars().find(is_unsafe) {
        None => return Ok(path),
        Some(c) if c.is_whitespace() => "whitespace (a space)".into(),
        Some(c) => format!("`{c}`"),
    };
    Err(usage(format!(
        "{name} is `{text}`; make and configure cannot cope with {culprit} in a path, \
         so choose another PREFIX_ROOT"
    )))
}

/// Refuses a system directory, the home directory, and a directory that holds the tree at `root`.
fn check_holds_only_builds(name: &str, folder: &Path, home: &str, root: &Path) -> Result<()> {
    let real = fs::resolve(folder);
    let is_same_as = |other: &str| fs::resolve(Path::new(other)) == real;

    let is_system_dir = SYSTEM_DIRS.iter().any(|system| is_same_as(system));
    let is_home = !home.is_empty() && is_same_as(home);
    if is_system_dir || is_home || root.starts_with(&real) {
        return Err(usage(format!(
            "{name} is {}, which holds more than builds; give it a directory of its own",
            folder.display()
        )));
    }
    Ok(())
}
