//! Puts the content of Git LFS files in place of their pointers.
//!
//! The content is kept where git-lfs keeps it, in the git directory. git-lfs is needed only to get
//! it from the repository's own server: a mirror has it as plain files.

use super::contents::CommitContents;
use super::fetch::{GitRemote, REMOTE};
use super::program::{self, configure};
use crate::fs::{self, Links};
use crate::process::which;
use crate::recipe::source::{Checksum, Location, Placement, Source};
use crate::source::download::Download;
use crate::source::http::NO_PROGRESS;
use crate::source::retry;
use crate::source::transfer_error::TransferError;
use crate::stop::Stopped;
use crate::{digest, text, urls};
use anyhow::{Result, bail, ensure};
use git2::{AttrCheckFlags, IndexEntryFlag, Repository};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Constants from the specification of LFS pointers.
const POINTER_START: &str = "version https://git-lfs.github.com/spec/";
const MAX_POINTER_BYTES: usize = 1024;
const DIGEST_DIGITS: usize = 64;

/// A file that the commit holds only a pointer to.
pub struct LfsFile {
    /// Its path, from the repository's top.
    path: PathBuf,
    sha256: String,
}

/// Where LFS content can be had.
pub struct LfsServers<'a> {
    /// The repository's own URL. `None` if it may not be contacted.
    pub origin: Option<&'a str>,
    pub mirrors: &'a [String],
}

impl LfsFile {
    /// Where its content is, below a git directory.
    pub fn object_path(&self) -> String {
        let sha256 = &self.sha256;
        format!("lfs/objects/{}/{}/{sha256}", &sha256[..2], &sha256[2..4])
    }

    fn is_cached_in(&self, repository: &Repository) -> bool {
        let object = repository.path().join(self.object_path());
        digest::of_file(&object).is_ok_and(|found| found == self.sha256)
    }
}

/// The LFS files of the commit that is checked out.
pub fn list(repository: &Repository, contents: &CommitContents) -> Result<Vec<LfsFile>> {
    let mut files = Vec::new();
    let has_attributes = |path: &PathBuf| path.ends_with(".gitattributes");
    if !contents.files.iter().any(has_attributes) {
        return Ok(files);
    }

    let index = repository.index()?;
    for path in &contents.files {
        let filter = repository.get_attr_bytes(path, "filter", AttrCheckFlags::INDEX_ONLY)?;
        if filter == Some(&b"lfs"[..])
            && let Some(entry) = index.get_path(path, 0)
            && let Some(sha256) = parse_pointer(repository.find_blob(entry.id)?.content())
        {
            let path = path.clone();
            files.push(LfsFile { path, sha256 });
        }
    }
    Ok(files)
}

/// Gets the content that the clone lacks, and writes all of it into the work tree at `folder`.
pub fn check_out(
    remote: &GitRemote,
    repository: &Repository,
    folder: &Path,
    files: &[LfsFile],
    servers: &LfsServers,
) -> Result<()> {
    let mut missing: Vec<&LfsFile> = files.iter().collect();
    missing.retain(|file| !file.is_cached_in(repository));
    if !missing.is_empty() {
        fetch(remote, repository, folder, missing, servers)?;
    }

    for file in files {
        let path = folder.join(&file.path);
        let Some(pointer) = fs::lstat(&path) else {
            continue;
        };
        let object = repository.path().join(file.object_path());
        fs::copy(&object, &path, Links::Follow)?;
        fs::chmod(&path, pointer.mode() & 0o777)?;
    }
    mark_as_unchanged(repository, files)
}

/// Marks the LFS files as unchanged in the index. Otherwise `git describe --dirty` in a build would
/// take their content for an edit of the pointer.
fn mark_as_unchanged(repository: &Repository, files: &[LfsFile]) -> Result<()> {
    if files.is_empty() {
        return Ok(());
    }

    let mut index = repository.index()?;
    for file in files {
        if let Some(mut entry) = index.get_path(&file.path, 0) {
            entry.flags |= IndexEntryFlag::VALID.bits();
            index.add(&entry)?;
        }
    }
    Ok(index.write()?)
}

fn parse_pointer(blob: &[u8]) -> Option<String> {
    if blob.len() > MAX_POINTER_BYTES || !blob.starts_with(POINTER_START.as_bytes()) {
        return None;
    }

    let mut lines = str::from_utf8(blob).ok()?.lines();
    let sha256 = lines.find_map(|line| line.strip_prefix("oid sha256:"))?;
    let is_digest = sha256.len() == DIGEST_DIGITS && hex::decode(sha256).is_ok();
    is_digest.then(|| sha256.to_ascii_lowercase())
}

fn fetch(
    remote: &GitRemote,
    repository: &Repository,
    folder: &Path,
    mut missing: Vec<&LfsFile>,
    servers: &LfsServers,
) -> Result<()> {
    for file in &missing {
        // Remove any damaged object, which git-lfs would accept as the content.
        fs::remove(&repository.path().join(file.object_path()))?;
    }

    let outcome = match servers.origin {
        Some(url) => fetch_with_program(remote, repository, folder, url),
        None => Err(TransferError::unusable("-F offline forbids fetching it").into()),
    };
    let cause = match outcome {
        Ok(()) => "the server did not send it".to_owned(),
        Err(error) if error.is::<Stopped>() => return Err(error),
        Err(error) => format!("{error:#}"),
    };

    missing.retain(|file| !file.is_cached_in(repository));
    for file in &missing {
        if let Err(error) = fetch_from_mirrors(remote, repository, file, servers.mirrors) {
            if error.is::<Stopped>() {
                return Err(error);
            }
            remote.log.line(format_args!("{error:#}"));

            let names = text::some_of(missing.iter().map(|file| file.path.display()));
            bail!("cannot get the Git LFS content of {names}: {cause}");
        }
    }
    Ok(())
}

fn fetch_with_program(
    remote: &GitRemote,
    repository: &Repository,
    folder: &Path,
    url: &str,
) -> Result<()> {
    let mut git = match remote.git_for(repository, url) {
        Some(git) if which("git-lfs", &git.env).is_some() => git,
        _ => bail!("git-lfs is not installed"),
    };

    // git-lfs looks for `.lfsconfig` in the work tree.
    git.cwd = folder.to_owned();
    let git = git.arg(format!("--work-tree={}", folder.display()));

    let stall_seconds = remote.transport.stall.as_secs().to_string();
    let git = configure(git, "lfs.activitytimeout", &stall_seconds);
    let git = configure(git, "lfs.storage", "lfs");
    // The empty patterns override the user's choice of files.
    let fetch = git.env("GIT_LFS_FORCE_PROGRESS", "1").args([
        "lfs",
        "fetch",
        "--include=",
        "--exclude=",
        REMOTE,
        "HEAD",
    ]);

    retry::until_success(url, || {
        program::transfer(fetch.clone(), url, remote.transport, remote.log)?;
        Ok(())
    })
}

fn fetch_from_mirrors(
    remote: &GitRemote,
    repository: &Repository,
    file: &LfsFile,
    mirrors: &[String],
) -> Result<()> {
    ensure!(!mirrors.is_empty(), "there is no mirror");

    let mut object_urls = Vec::new();
    for mirror in mirrors {
        let url = urls::append_file(mirror, &file.object_path());
        object_urls.push(urls::with_file_scheme(&url));
    }

    let source = Source {
        name: file.path.display().to_string(),
        location: Location::Remote(object_urls.clone()),
        checksum: Checksum::Sha256(file.sha256.clone()),
        placement: Placement::Main,
    };
    let object = repository.path().join(file.object_path());
    fs::mkdirs_for(&object)?;
    Download::new(remote.transport, &source, &object, remote.log, NO_PROGRESS).run(&object_urls)
}
