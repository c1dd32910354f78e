//! Where cache entries are kept, as `BUILD_CACHE` says.

use super::directory;
use super::server::CacheServer;
use crate::error::usage;
use crate::process::Env;
use crate::source::http::Transport;
use crate::urls;
use anyhow::Result;
use std::fs::File;
use std::path::{Path, PathBuf};

pub enum CacheBackend {
    Directory(PathBuf),
    Server(CacheServer),
}

impl CacheBackend {
    /// `location` is a path or a URL. `env` may hold the credentials for a server.
    pub fn new(location: &str, env: &Env) -> Result<Self> {
        if !urls::has_scheme(location) {
            return Ok(Self::Directory(std::path::absolute(location)?));
        }
        if let Some(path) = urls::file_path_as_written(location) {
            return Ok(Self::Directory(path.into()));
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

    /// `None` for a miss. A download goes to a nameless file in `scratch_dir`.
    pub fn get(
        &self,
        name: &str,
        transport: &Transport,
        scratch_dir: &Path,
    ) -> Result<Option<File>> {
        match self {
            Self::Directory(dir) => directory::get(dir, name),
            Self::Server(server) => server.get(name, transport, scratch_dir),
        }
    }

    pub fn put(&self, name: &str, file: File, transport: &Transport) -> Result<()> {
        match self {
            Self::Directory(dir) => directory::put(dir, name, file),
            Self::Server(server) => server.put(name, &file, transport),
        }
    }
}
