//! Where cache entries live: a directory, or any web server that takes GET and PUT.

use crate::error::{PathContext, usage};
use crate::fs;
use crate::process::Env;
use crate::source::http::{Network, NetworkMode, TransferError};
use anyhow::{Context, Result};
use curl::easy::{Easy, List};
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

pub const EXTENSION: &str = "entry";

pub enum Backend {
    Directory(PathBuf),
    Http(Server),
}

pub struct Server {
    base: String,
    login: Option<(String, String)>,
    token: Option<String>,
    /// A dead server costs one wait and one warning, not one for each package.
    is_dead: AtomicBool,
}

impl Server {
    /// `None` if the server is not to be asked.
    fn client(&self, name: &str, network: &Network) -> Result<Option<Easy>> {
        if self.is_dead.load(Ordering::Relaxed) {
            return Ok(None);
        }
        // `-F offline` is about sources: whoever names a cache wants it asked.
        let mode = if network.mode == NetworkMode::Offline {
            NetworkMode::Any
        } else {
            network.mode
        };
        let mut easy = Network { mode, ..*network }.client(&format!(
            "{}/{}",
            self.base,
            name.replace('+', "%2B")
        ))?;
        if let Some((user, password)) = &self.login {
            easy.username(user)?;
            easy.password(password)?;
        }
        let mut headers = List::new();
        headers.append("Expect:")?;
        self.token
            .iter()
            .try_for_each(|token| headers.append(&format!("Authorization: Bearer {token}")))?;
        easy.http_headers(headers)?;
        Ok(Some(easy))
    }

    fn judge<T>(&self, outcome: Result<T>) -> Result<T> {
        let is_dead = |error: &anyhow::Error| {
            error
                .downcast_ref::<TransferError>()
                .is_some_and(|refusal| refusal.status == 0)
        };
        outcome
            .inspect_err(|error| _ = self.is_dead.fetch_or(is_dead(error), Ordering::Relaxed))
            .context(self.base.clone())
    }
}

impl Backend {
    pub fn new(location: &str, env: &Env) -> Result<Self> {
        let get = |name: &str| env.get(name).filter(|value| !value.is_empty()).cloned();
        match location.split_once("://") {
            Some(("http" | "https", _)) => Ok(Self::Http(Server {
                base: location.trim_end_matches('/').into(),
                login: get("CROSSMILL_CACHE_USER")
                    .map(|user| (user, get("CROSSMILL_CACHE_PASSWORD").unwrap_or_default())),
                token: get("CROSSMILL_CACHE_TOKEN"),
                is_dead: AtomicBool::new(false),
            })),
            Some(("file", path)) => Ok(Self::Directory(path.into())),
            Some((scheme, _)) => Err(usage(format!(
                "a cache is a directory or an http(s) URL, not {scheme}://"
            ))),
            None => Ok(Self::Directory(std::path::absolute(location)?)),
        }
    }

    /// `None` for a miss. A download goes to a nameless file in `scratch`.
    pub fn get(&self, name: &str, network: &Network, scratch: &Path) -> Result<Option<File>> {
        match self {
            Self::Directory(folder) => match File::open(folder.join(name)) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
                // Pruning goes by the time of last use, where that can be written.
                file => file
                    .inspect(|file| drop(file.set_modified(SystemTime::now())))
                    .map(Some)
                    .at("read", &folder.join(name)),
            },
            Self::Http(server) => {
                let Some(mut easy) = server.client(name, network)? else {
                    return Ok(None);
                };
                let mut file = tempfile::tempfile_in(scratch)?;
                match network.perform(
                    &mut easy,
                    None,
                    &mut |chunk| Ok(file.write_all(chunk)?),
                    &|_, _| {},
                ) {
                    Err(error)
                        if error
                            .downcast_ref::<TransferError>()
                            .is_some_and(|refusal| matches!(refusal.status, 404 | 410)) =>
                    {
                        Ok(None)
                    }
                    outcome => server.judge(outcome.map(|()| Some(file))),
                }
            }
        }
    }

    pub fn put(&self, name: &str, mut file: File, network: &Network) -> Result<()> {
        match self {
            Self::Directory(folder) => fs::replace_with(&folder.join(name), |copy| {
                Ok(std::io::copy(&mut file, copy).map(drop)?)
            }),
            Self::Http(server) => {
                let Some(mut easy) = server.client(name, network)? else {
                    return Ok(());
                };
                easy.upload(true)?;
                easy.in_filesize(file.metadata()?.len())?;
                server.judge(network.perform(&mut easy, Some(&file), &mut |_| Ok(()), &|_, _| {}))
            }
        }
    }
}

/// Removes the entries that were used longest ago, until the rest fit. Returns how many went, and the bytes left.
pub fn prune(folder: &Path, max_bytes: u64) -> Result<(usize, u64)> {
    anyhow::ensure!(folder.is_dir(), "{} is not a directory", folder.display());
    let is_entry = |path: &PathBuf| {
        let key = fs::file_name(path)
            .strip_suffix(&format!(".{EXTENSION}"))
            .and_then(|stem| Some(stem.rsplit_once('-')?.1.to_owned()));
        key.is_some_and(|key| key.len() == 64 && hex::decode(key).is_ok())
    };
    let described = |path: PathBuf| {
        fs::lstat(&path)
            .filter(|meta| meta.is_file())
            .map(|meta| (meta.modified().ok(), meta.len(), path))
    };
    let mut entries: Vec<_> = fs::list(folder)?
        .into_iter()
        .filter(is_entry)
        .filter_map(described)
        .collect();
    entries.sort();
    let (mut removed, mut left) = (0, entries.iter().map(|(_, size, _)| size).sum::<u64>());
    for (_, size, path) in entries {
        if left > max_bytes {
            fs::remove(&path)?;
            (removed, left) = (removed + 1, left - size);
        }
    }
    Ok((removed, left))
}
