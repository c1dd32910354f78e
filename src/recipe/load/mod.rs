//! Turns a tree on disk into a [`Tree`].
//!
//! Recipes are shell code, so a real `/bin/sh` evaluates them. Loading is a conversation with one
//! such shell ([`loading_shell`]). We write scripts for it ([`shell_commands`]), and the functions
//! in `load.sh` answer with messages ([`shell_messages`]). There are two rounds:
//!
//! 1. We send the tree's files. The shell says which groups and packages they register, and at the
//!    end prints all its variables.
//! 2. We ask what the packages' vars files set. The shell sources them in subshells, so that no
//!    package sees another's, and prints the values.
//!
//! The shell is the slow side. So sending it a script never waits, and in each round we do work of
//! our own before we take the answer.
//!
//! [`read_tree`] is the sequence of phases, and each phase has a file of its name.

mod assemble_tree;
mod complaints;
mod evaluate_vars_files;
mod find_files;
mod find_vars_files;
mod loading_shell;
mod read_groups;
mod read_variables;
mod resolve_packages;
mod scan_files;
mod send_files;
mod shell_commands;
pub mod shell_messages;
mod vars_file_questions;

pub use complaints::tidy_complaint;
pub use read_variables::is_shells_own;

use super::formats;
use super::request::LoadRequest;
use super::resolve::{declare_packages, link_packages};
use super::settings::{BuildKind, check_arch};
use super::tree::Tree;
use crate::error::{UsageError, usage};
use anyhow::Result;
use assemble_tree::assemble_tree;
use evaluate_vars_files::PreloadedVars;
use find_vars_files::VarsFileFinder;
use loading_shell::LoadingShell;
use read_groups::declaring_files;
use read_variables::read_exports;
use resolve_packages::resolve_packages;
use scan_files::scan_files;
use send_files::{FileSwallowed, send_files};
use shell_commands::LoadMode;
use std::path::Path;
use std::time::Instant;

/// Loads the tree with its files concatenated, which is quick. After an error it loads them again
/// one by one, which either succeeds or blames the right file and line.
pub fn load(request: LoadRequest) -> Result<Tree> {
    check_request(&request)?;

    let started = Instant::now();
    let error = match read_tree(&request, LoadMode::Concatenated) {
        Ok(tree) => return Ok(tree),
        Err(error) => error,
    };

    // Do not try again after a time-out.
    let has_time_left = started.elapsed() < loading_shell::time_limit(&request);
    let is_worth_retrying = error.is::<UsageError>() && has_time_left;
    if is_worth_retrying || error.is::<FileSwallowed>() {
        return read_tree(&request, LoadMode::Exact);
    }
    Err(error)
}

fn read_tree(request: &LoadRequest, mode: LoadMode) -> Result<Tree> {
    // Start the first round.
    let mut shell = LoadingShell::start(request)?;
    let sent = send_files(request, mode, &mut shell)?;

    // While the shell works, learn what the text of the files can tell.
    let scanned = scan_files(&request.root, &sent.files)?;
    let mut finder = VarsFileFinder::new(&request.root);
    let preloaded = PreloadedVars::read(&mut finder, request)?;
    log::trace!("read the tree's files");

    // Take the first answer, and start the second round at once.
    log::trace!("waiting for the shell");
    let answer = shell.answer()?;
    log::trace!("the shell has sourced them");
    let messages = shell_messages::parse(&answer);
    sent.check_all_sourced(&messages)?;
    let evaluator = preloaded.start_evaluating(shell, read_exports(&messages))?;

    // Make a tree of the first answer, and list its packages.
    let mut tree = assemble_tree(request, sent, scanned, &messages)?;
    let mut packages = declare_packages(&tree, &declaring_files(&messages));
    let vars_files = finder.files_of_each(&tree, &packages)?;
    log::trace!("found the packages");
    formats::add_packages(&mut tree, &mut packages)?;

    // Take the second answer, and give each package its hooks and variables.
    resolve_packages(&tree, &mut packages, &vars_files, evaluator)?;
    tree.packages = packages;
    log::trace!("completed the packages");

    link_packages(&mut tree);
    Ok(tree)
}

/// Finds the mistakes that need no shell to see.
fn check_request(request: &LoadRequest) -> Result<()> {
    if !is_tree(&request.root) {
        return Err(usage(format!(
            "{} is not a recipe tree: it has no groups/ and no packages",
            request.root.display()
        )));
    }
    if let Some(arch) = request.override_of("ARCH") {
        check_arch(arch)?;
    }
    if let Some(kind) = request.override_of("BUILD_KIND") {
        BuildKind::parse(kind)?;
    }
    Ok(())
}

/// Whether `folder` holds recipes of any format.
pub fn is_tree(folder: &Path) -> bool {
    find_files::has_group_folder(folder) || formats::has_any(folder)
}
