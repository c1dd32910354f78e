//! The names that a shell can complete. They come from the tree that the line so far leads to.

use super::session::{Globals, Session};
use crate::named::Named;
use crate::recipe::{self, Step, Tree};
use clap_complete::{ArgValueCandidates, ArgValueCompleter, CompletionCandidate};
use std::ffi::OsStr;
use std::path::PathBuf;

/// Set by the shell when it asks for completions.
pub const VARIABLE: &str = "CROSSMILL_COMPLETE";

/// In a value of `-r`, a name may follow any of these.
const RESTART_PUNCTUATION: [char; 7] = [',', ':', '*', '^', '<', '>', '='];

pub fn packages() -> ArgValueCandidates {
    ArgValueCandidates::new(|| candidates(package_names()))
}

pub fn groups() -> ArgValueCandidates {
    ArgValueCandidates::new(|| candidates(group_names()))
}

/// Completes the last package or step in a value of `-r`.
pub fn restart() -> ArgValueCompleter {
    ArgValueCompleter::new(complete_restart)
}

fn complete_restart(typed: &OsStr) -> Vec<CompletionCandidate> {
    let typed = typed.to_string_lossy();
    let last_name_start = typed.rfind(RESTART_PUNCTUATION).map_or(0, |at| at + 1);
    let (finished, last_name) = typed.split_at(last_name_start);

    let mut names = if finished.contains(':') {
        Step::names().map(String::from).collect()
    } else {
        package_names()
    };
    names.extend(["ALL".into(), "LAST".into()]);

    names
        .iter()
        .filter(|name| name.starts_with(last_name))
        .map(|name| CompletionCandidate::new(format!("{finished}{name}")))
        .collect()
}

fn candidates(names: Vec<String>) -> Vec<CompletionCandidate> {
    names.into_iter().map(CompletionCandidate::new).collect()
}

fn package_names() -> Vec<String> {
    match load_tree() {
        Some(tree) => tree.names().map(String::from).collect(),
        None => Vec::new(),
    }
}

fn group_names() -> Vec<String> {
    match load_tree() {
        Some(tree) => tree.groups.keys().cloned().collect(),
        None => Vec::new(),
    }
}

/// A tree that cannot be loaded offers no names, and an error would only garble the user's line.
fn load_tree() -> Option<Tree> {
    let mut globals = Globals::default();
    globals.tree = named_tree();

    let request = Session::new(globals, Vec::new()).request().ok()?;
    recipe::load(request).ok()
}

/// The value of `--tree`. clap cannot give it, since the line is unfinished.
fn named_tree() -> Option<PathBuf> {
    let mut words = std::env::args_os();
    words.find(|word| word == "--tree")?;
    words.next().map(PathBuf::from)
}
