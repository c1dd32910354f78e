//! The configuration of a cached clone.
//!
//! The clone may have been made by midipix_build or by another user, and it is copied into builds.
//! So its configuration is written anew, with nothing that changes files, runs a command or holds
//! a password.

use super::library::{self, message_only};
use super::refs::BRANCHES_REFSPEC;
use crate::{fs, urls};
use anyhow::Result;
use git2::{Config, Repository};
use std::path::Path;

/// The name prefixes of the settings that are kept.
const KEPT_SETTINGS: [&str; 8] = [
    "core.repositoryformatversion",
    "core.filemode",
    "core.ignorecase",
    "core.worktree",
    "extensions.objectformat",
    "remote.origin.fetch",
    "branch.",
    FETCHED_FROM,
];

/// The settings that every clone gets. They also apply to a git command that a build runs in its
/// copy, such as `git describe --dirty`.
const FIXED_SETTINGS: [(&str, &str); 3] = [
    ("core.bare", "false"),
    ("core.autocrlf", "false"),
    ("core.eol", "lf"),
];

/// Marks a clone that may lack the files of some commits.
const PROMISOR: &str = "remote.origin.promisor";

const ORIGIN: &str = "remote.origin.url";

/// The [`repository_identity`] of the recipe's URL when the branches were last fetched.
const FETCHED_FROM: &str = "crossmill.fetchedfrom";

/// Writes the configuration anew, with `url` as the origin.
pub fn reset(repository: &Repository, url: &str) -> Result<()> {
    let path = repository.path().join("config");
    let new_path = fs::with_suffix(&path, ".new");
    fs::write(&new_path, "")?;

    copy_settings(&path, &new_path, url).map_err(message_only)?;
    fs::rename(&new_path, &path)?;

    // Remove the attributes and hooks that the user's git template may have added.
    fs::remove(&repository.path().join("info/attributes"))?;
    fs::remove(&repository.path().join("hooks"))
}

fn copy_settings(from: &Path, to: &Path, url: &str) -> Result<(), git2::Error> {
    let old = Config::open(from)?;
    let mut new = Config::open(to)?;

    let mut entries = old.entries(None)?;
    while let Some(entry) = entries.next() {
        let entry = entry?;
        let name = String::from_utf8_lossy(entry.name_bytes());

        if name.ends_with(".promisor") || name == "extensions.partialclone" {
            new.set_bool(PROMISOR, true)?;
        } else if entry.has_value() && is_kept(&name) {
            new.set_str(&name, &String::from_utf8_lossy(entry.value_bytes()))?;
        }
    }

    for (name, value) in FIXED_SETTINGS {
        new.set_str(name, value)?;
    }
    if new.get_entry("remote.origin.fetch").is_err() {
        new.set_str("remote.origin.fetch", BRANCHES_REFSPEC)?;
    }
    new.set_str(ORIGIN, &urls::without_credentials(url))
}

fn is_kept(name: &str) -> bool {
    // Keep `submodule.*.active`, since midipix_build updates only active submodules.
    let marks_submodule = name.starts_with("submodule.") && name.ends_with(".active");
    marks_submodule || KEPT_SETTINGS.iter().any(|kept| name.starts_with(kept))
}

/// Whether the clone was fetched with `--filter`.
pub fn is_partial(repository: &Repository) -> bool {
    setting(repository, PROMISOR).is_some()
}

/// Notes that the clone has the files of every commit.
pub fn mark_as_complete(repository: &Repository) -> Result<()> {
    let mut config = open(repository)?;
    config.remove(PROMISOR).map_err(message_only)
}

/// Notes that the clone's branches and tags came from the repository at `url`.
pub fn mark_as_fetched_from(repository: &Repository, url: &str) -> Result<()> {
    let mut config = open(repository)?;
    let result = config.set_str(FETCHED_FROM, &repository_identity(url));
    result.map_err(message_only)
}

/// The repository that the clone's branches and tags came from, if it is known to differ from
/// `url`. Only the paths are compared, since a repository may move to another server.
pub fn other_repository(repository: &Repository, url: &str) -> Option<String> {
    let fetched_from = setting(repository, FETCHED_FROM)?;
    let wanted = repository_identity(url);
    (path_on_server(&fetched_from) != path_on_server(&wanted)).then_some(fetched_from)
}

/// Whether `folder` is a clone whose origin is `url`.
pub fn is_clone_of(folder: &Path, url: &str) -> bool {
    if !folder.is_dir() {
        return false;
    }
    let Ok(repository) = library::open(folder) else {
        return false;
    };
    let origin = setting(&repository, ORIGIN).unwrap_or_default();
    repository_identity(&origin) == repository_identity(url)
}

/// The URL without credentials, `.git` and trailing slashes, which do not change the repository
/// that it names.
pub fn repository_identity(url: &str) -> String {
    let url = urls::without_credentials(url);
    let without_suffix = url.trim_end_matches('/').trim_end_matches(".git");
    without_suffix.trim_end_matches('/').into()
}

fn path_on_server(url: &str) -> &str {
    let (_, path) = urls::split_before_path(url);
    path.trim_start_matches([':', '/'])
}

fn setting(repository: &Repository, name: &str) -> Option<String> {
    open(repository).ok()?.get_string(name).ok()
}

/// Reads the configuration file again, since the repository's cached copy may predate the last
/// [`reset`].
fn open(repository: &Repository) -> Result<Config> {
    Config::open(&repository.path().join("config")).map_err(message_only)
}
