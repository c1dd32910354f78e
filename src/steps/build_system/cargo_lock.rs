//! Reads a Rust project's `Cargo.lock`, and unpacks local copies of the crates that it names.

use super::language::read_toml;
use crate::recipe::source::{Checksum, Location, Placement, Source, is_commit_id};
use crate::source::place;
use crate::steps::context::StepContext;
use crate::{digest, fs, text, urls};
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

pub const LOCK_FILE: &str = "Cargo.lock";

/// The file in which `cargo vendor` lists a crate's digests.
const CHECKSUM_FILE: &str = ".cargo-checksum.json";

/// The end of the default registry's `source` string, and the registry's name in Cargo's
/// configuration.
const DEFAULT_REGISTRY_END: &str = "/rust-lang/crates.io-index";
const DEFAULT_REGISTRY: &str = "crates-io";

/// The number of digest digits in the name of a directory for one registry or repository.
const KEY_DIGITS: usize = 12;

#[derive(Deserialize)]
struct LockFile {
    #[serde(default)]
    package: Vec<LockedCrate>,
    /// The checksums, in version 1 of the lock file format.
    #[serde(default)]
    metadata: BTreeMap<String, String>,
}

#[derive(Deserialize)]
pub struct LockedCrate {
    pub name: String,
    pub version: String,
    /// The crate's registry or repository. Empty for the project's own crates.
    #[serde(default)]
    source: String,
    #[serde(default)]
    checksum: String,
}

/// The crates that come from a registry or from git. Empty if the project has no lock file.
pub fn foreign_crates(project_dir: &Path) -> Result<Vec<LockedCrate>> {
    let path = project_dir.join(LOCK_FILE);
    let lock: LockFile = toml::from_str(&text::read_or_empty(&path)?)
        .with_context(|| format!("cannot read {}", path.display()))?;

    let mut crates = lock.package;
    crates.retain(|locked| !locked.source.is_empty());
    for locked in &mut crates {
        let key = format!(
            "checksum {} {} ({})",
            locked.name, locked.version, locked.source
        );
        if let Some(checksum) = lock.metadata.get(&key) {
            locked.checksum.clone_from(checksum);
        }
    }
    Ok(crates)
}

/// The project's own configuration for Cargo, if it has one.
pub fn project_config(project_dir: &Path) -> Option<PathBuf> {
    let files = [".cargo/config", ".cargo/config.toml"].map(|name| project_dir.join(name));
    files.into_iter().find(|file| file.is_file())
}

/// Whether the project's configuration names a directory that holds its dependencies.
pub fn is_vendored(project_dir: &Path) -> bool {
    let config = project_config(project_dir).map(|file| read_toml(&file));
    let sources = config
        .as_ref()
        .and_then(|config| config.get("source")?.as_table());
    sources.is_some_and(|sources| sources.values().any(|it| it.get("directory").is_some()))
}

impl LockedCrate {
    /// The file name that Cargo gives the downloaded crate.
    pub fn file_name(&self) -> String {
        format!("{}-{}.crate", self.name, self.version)
    }

    /// The crate as a source for the download cache: a file, or a git repository.
    pub fn to_source(&self) -> Result<Source> {
        if let Some(git) = self.repository()? {
            let name = format!("crates-{}", key_of(git.url));
            return Ok(Source {
                placement: Placement::Verbatim(key_of(&self.source).into()),
                name,
                location: Location::Git {
                    url: git.url.into(),
                    reference: Some(git.commit.into()),
                },
                checksum: Checksum::Waived,
            });
        }

        let file_name = self.file_name();
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "+-._".contains(c);
        let is_digest = self.checksum.len() == 64 && hex::decode(&self.checksum).is_ok();
        ensure!(
            file_name.chars().all(is_plain) && is_digest,
            "{LOCK_FILE} has no valid name and checksum for {file_name}"
        );
        Ok(Source {
            name: format!("crates/{}-{file_name}", &self.checksum[..KEY_DIGITS]),
            location: Location::Remote(Vec::new()),
            checksum: Checksum::Sha256(self.checksum.clone()),
            placement: Placement::Into(self.unpacked_dir()),
        })
    }

    /// The relative path that the crate is unpacked to. Each registry has its own directory.
    fn unpacked_dir(&self) -> PathBuf {
        Path::new(&key_of(&self.source)).join(format!("{}-{}", self.name, self.version))
    }

    /// The parts of `git+URL?branch=NAME#COMMIT`. `None` for a crate of a registry.
    fn repository(&self) -> Result<Option<Repository<'_>>> {
        let Some(address) = self.source.strip_prefix("git+") else {
            return Ok(None);
        };
        let Some((address, commit)) = address.rsplit_once('#').filter(|it| is_commit_id(it.1))
        else {
            bail!("{LOCK_FILE} names no commit for {}", self.name);
        };

        let (url, query) = address.split_once('?').unwrap_or((address, ""));
        Ok(Some(Repository { url, query, commit }))
    }

    /// The name and the settings by which Cargo's configuration knows the crate's source.
    fn source_in_config(&self) -> Result<(String, Table)> {
        let mut settings = Table::new();
        if let Some(git) = self.repository()? {
            settings.insert("git".into(), git.url.into());
            for (name, value) in url::form_urlencoded::parse(git.query.as_bytes()) {
                settings.insert(name.into(), value.as_ref().into());
            }
        } else if self.source.ends_with(DEFAULT_REGISTRY_END) {
            return Ok((DEFAULT_REGISTRY.into(), settings));
        } else {
            let index = self.source.trim_start_matches("registry+");
            settings.insert("registry".into(), index.into());
        }
        Ok((format!("original-{}", key_of(&self.source)), settings))
    }
}

struct Repository<'a> {
    url: &'a str,
    query: &'a str,
    commit: &'a str,
}

fn key_of(text: &str) -> String {
    digest::of_bytes(text)[..KEY_DIGITS].into()
}

/// Unpacks the cached crates below `dir`, and returns the configuration that leads Cargo to them.
pub fn unpack(context: &StepContext, crates: &[LockedCrate], dir: &Path) -> Result<String> {
    let fetcher = context.shared.fetcher;
    fs::mkdirs(dir)?;

    let mut sources = Table::new();
    for locked in crates {
        let source = locked.to_source()?;
        let key = key_of(&locked.source);
        let mut copy = Table::new();

        if let Some(git) = locked.repository()? {
            let clone = dir.join(&key).join(&source.name);
            if !clone.exists() {
                place::place(fetcher, context.package, &context.vars, &source, dir)?;
            }
            let url = format!("file://{}", urls::encode_path(&clone.to_string_lossy()));
            copy.insert("git".into(), url.into());
            copy.insert("rev".into(), git.commit.into());
        } else {
            unpack_crate(context, locked, &source, dir)?;
            let registry_dir = dir.join(&key).display().to_string();
            copy.insert("directory".into(), registry_dir.into());
        }

        let (name, mut original) = locked.source_in_config()?;
        original.insert("replace-with".into(), format!("copy-{key}").into());
        sources.insert(name, original.into());
        sources.insert(format!("copy-{key}"), copy.into());
    }
    Ok(Table::from_iter([("source".into(), Value::from(sources))]).to_string())
}

fn unpack_crate(
    context: &StepContext,
    locked: &LockedCrate,
    source: &Source,
    dir: &Path,
) -> Result<()> {
    let fetcher = context.shared.fetcher;
    place::place(fetcher, context.package, &context.vars, source, dir)?;

    let checksums = serde_json::json!({ "files": {}, "package": locked.checksum });
    let file = dir.join(locked.unpacked_dir()).join(CHECKSUM_FILE);
    fs::write(&file, checksums.to_string())
}
