//! The build variables: what is built for, and where things go.

use super::vars::scope::Scope;
use crate::error::usage;
use crate::fs;
use crate::spelling::unknown;
use crate::store::Store;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Directories that can never be a prefix or a work directory, because parts of those get deleted.
const SYSTEM_DIRS: &[&str] = &[
    "/", "/bin", "/boot", "/dev", "/etc", "/home", "/lib", "/proc", "/root", "/sbin", "/sys",
    "/tmp", "/usr", "/var",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum BuildKind {
    Debug,
    Release,
}

impl BuildKind {
    pub fn parse(name: &str) -> Result<Self> {
        match name {
            "debug" => Ok(Self::Debug),
            "release" => Ok(Self::Release),
            _ => Err(usage(unknown("build kind", name, ["debug", "release"]))),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Debug => "debug",
            Self::Release => "release",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub arch: String,
    pub kind: BuildKind,
    pub target: String,
    pub host_name: String,
    pub prefix: PathBuf,
    pub prefix_native: PathBuf,
    pub prefix_minipix: PathBuf,
    pub prefix_rpm: PathBuf,
    pub work_dir: PathBuf,
    pub download_dir: PathBuf,
    pub store: Store,
}

pub fn host_triplet() -> String {
    let cpu = if std::env::consts::ARCH == "x86" {
        "i686"
    } else {
        std::env::consts::ARCH
    };
    format!(
        "{cpu}-linux-{}",
        if cfg!(target_env = "musl") {
            "musl"
        } else {
            "gnu"
        }
    )
}

pub fn check_arch(arch: &str) -> Result<()> {
    const NAMED: [&str; 3] = ["nt32", "nt64", "host"];
    let is_part = |part: &str| {
        !part.is_empty()
            && part
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"_.".contains(&b))
    };
    if NAMED.contains(&arch) || arch.contains('-') && arch.split('-').all(is_part) {
        return Ok(());
    }
    Err(usage(format!(
        "{} (-a takes nt32, nt64, host or a GNU triplet)",
        unknown("architecture", arch, NAMED)
    )))
}

impl Settings {
    pub(crate) fn from_scope(scope: &Scope, root: &Path) -> Result<Self> {
        check_arch(scope.get("ARCH"))?;
        let path = |name: &str| -> Result<PathBuf> {
            let text = scope.get(name);
            if !text.starts_with('/') {
                return Err(usage(format!(
                    "{name} is `{text}`, but must be an absolute path"
                )));
            }
            let needs_plain = name != "BUILD_DLCACHEDIR";
            if let Some(odd) = text.chars().find(|&c| {
                needs_plain && (c.is_whitespace() || "\"'`$\\:;#%&|<>()*?[]\u{fffd}".contains(c))
            }) {
                return Err(usage(format!(
                    "{name} is `{text}`; make and configure cannot cope with {} in a path, so choose another PREFIX_ROOT",
                    if odd.is_whitespace() {
                        "whitespace (a space)".into()
                    } else {
                        format!("`{odd}`")
                    }
                )));
            }
            Ok(fs::normalize(Path::new(text)))
        };
        let settings = Self {
            arch: scope.get("ARCH").into(),
            kind: BuildKind::parse(scope.get("BUILD_KIND"))?,
            target: scope.get("DEFAULT_TARGET").into(),
            host_name: scope.get("BUILD_HNAME").into(),
            prefix: path("PREFIX")?,
            prefix_native: path("PREFIX_NATIVE")?,
            prefix_minipix: path("PREFIX_MINIPIX")?,
            prefix_rpm: path("PREFIX_RPM")?,
            work_dir: path("BUILD_WORKDIR")?,
            download_dir: path("BUILD_DLCACHEDIR")?,
            store: Store::new(&path("PREFIX")?, &path("BUILD_WORKDIR")?),
        };
        for (name, folder) in [
            ("PREFIX", &settings.prefix),
            ("BUILD_WORKDIR", &settings.work_dir),
        ] {
            let real = fs::resolve(folder);
            let is = |other: &str| !other.is_empty() && fs::resolve(Path::new(other)) == real;
            if SYSTEM_DIRS.iter().any(|system| is(system))
                || is(scope.get("HOME"))
                || root.starts_with(&real)
            {
                return Err(usage(format!(
                    "{name} is {}, which holds more than builds; give it a directory of its own",
                    folder.display()
                )));
            }
        }
        Ok(settings)
    }

    pub fn is_cross(&self) -> bool {
        self.arch != "host"
    }
}
