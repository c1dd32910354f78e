//! Where cache entries are kept, as `BUILD_CACHE` says.

use super::directory::{self, EntriesByPackage};
use super::server::CacheServer;
use crate::error::usage;
use crate::process::Env;
use crate::source::http::Transport;
use crate::urls;
use anyhow::Result;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub enum CacheBackend {
    Directory {
        path: PathBuf,
        /// The list of entries, which is made when a miss is first explained.
        listing: OnceLock<EntriesByPackage>,
    },
    Server(CacheServer),
}

impl CacheBackend {
    /// `location` is a path or a URL. `env` may hold the credentials for a server.
    pub fn new(location: &str, env: &Env) -> Result<Self> {
        if !urls::has_scheme(location) {
            return Ok(Self::directory(std::path::absolute(location)?));
        }
        if let Some(path) = urls::file_path_as_written(location) {
            return Ok(Self::directory(path.into()));
        }
        if urls::is_web(location) {
            return Ok(Self::Server(CacheServer::new(location, env)));
        }

        let culprit = match urls::scheme(location) {
            Some(scheme) => format!("{scheme}://"),
            None => format!("`{location}`"),
        };
        Err(usage(format!(
            "a cache is a directory or an http(s) URL, not {culprit}"
        )))
    }

    fn directory(path: PathBuf) -> Self {
        let listing = OnceLock::new();
        Self::Directory { path, listing }
    }

    pub fn is_remote(&self) -> bool {
        matches!(self, Self::Server(_))
    }

    /// The files of a package's entries, most recently used first. Empty for a server.
    pub fn entries_of(&self, package: &str) -> &[PathBuf] {
        let Self::Directory { path, listing } = self else {
            return &[];
        };
        let by_package = listing.get_or_init(|| directory::entries_by_package(path));
        by_package.get(package).map_or(&[], Vec::as_slice)
    }

    /// `None` for a miss. A download goes to a nameless file in `scratch_dir`.
    pub fn get(
        &self,
        name: &str,
        transport: &Transport,
        scratch_dir: &Path,
    ) -> Result<Option<File>> {
        match self {
            Self::Directory { path, .. } => directory::get(path, name),
            Self::Server(server) => server.get(name, transport, scratch_dir),
        }
    }

    pub fn put(&self, name: &str, file: File, transport: &Transport) -> Result<()> {
        match self {
            Self::Directory { path, .. } => directory::put(path, name, file),
            Self::Server(server) => server.put(name, &file, transport),
        }
    }
}
