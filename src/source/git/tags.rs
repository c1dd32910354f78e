//! Lists a remote repository's tags, without cloning it.

use super::library;
use super::program::{self, remote_git};
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::source::http::Transport;
use crate::source::retry;
use anyhow::Result;
use git2::{Direction, Remote};
use std::path::Path;

/// The tags' names. An annotated tag appears twice.
pub fn list_tags(url: &str, transport: &Transport) -> Result<Vec<String>> {
    let lines = retry::until_success(url, || match remote_git(transport, Path::new("/")) {
        Some(git) => list_with_program(git, url, transport),
        None => list_with_library(url).map_err(library::transfer_error),
    })?;

    let mut tags = Vec::new();
    for line in &lines {
        if let Some((_, tag)) = line.split_once("refs/tags/") {
            tags.push(tag.trim_end_matches("^{}").to_owned());
        }
    }
    Ok(tags)
}

/// The output of `git ls-remote`. Each line ends with a ref's name.
fn list_with_program(git: Command, url: &str, transport: &Transport) -> Result<Vec<String>> {
    let ls_remote = git.args(["ls-remote", "--tags", "--", url]);
    let output = program::transfer(ls_remote, url, transport, &LogFile::discard()?)?;

    let text = String::from_utf8_lossy(&output);
    Ok(text.lines().map(String::from).collect())
}

fn list_with_library(url: &str) -> Result<Vec<String>, git2::Error> {
    library::set_up();

    let mut remote = Remote::create_detached(url)?;
    let proxy = library::proxy_options(url);
    let connection = remote.connect_auth(Direction::Fetch, None, Some(proxy))?;

    let heads = connection.list()?;
    Ok(heads.iter().map(|head| head.name().to_owned()).collect())
}
