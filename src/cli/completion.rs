//! The names that a shell can complete: they come from the tree that the command line so far leads to.

use super::session::{Globals, Session};
use crate::recipe;
use crate::recipe::{Step, Tree};
use clap_complete::{ArgValueCandidates, ArgValueCompleter, CompletionCandidate};

/// Set by the shell when it asks for completions.
pub const VARIABLE: &str = "CROSSMILL_COMPLETE";

fn tree() -> Option<Tree> {
    let (mut globals, mut line) = (Globals::default(), std::env::args_os());
    globals.tree = line
        .position(|word| word == "--tree")
        .and_then(|_| line.next())
        .map(Into::into);
    recipe::load(Session::new(globals, Vec::new()).request().ok()?).ok()
}

pub fn packages() -> ArgValueCandidates {
    ArgValueCandidates::new(|| {
        tree()
            .iter()
            .flat_map(Tree::names)
            .map(CompletionCandidate::new)
            .collect()
    })
}

pub fn groups() -> ArgValueCandidates {
    ArgValueCandidates::new(|| {
        tree()
            .iter()
            .flat_map(|tree| tree.groups.keys())
            .map(CompletionCandidate::new)
            .collect()
    })
}

/// The last package or step in a value of `-r`.
pub fn restart() -> ArgValueCompleter {
    ArgValueCompleter::new(|typed: &std::ffi::OsStr| {
        let typed = typed.to_string_lossy();
        let (done, last) = typed.split_at(
            typed
                .rfind([',', ':', '*', '^', '<', '>', '='])
                .map_or(0, |at| at + 1),
        );
        let names: Vec<String> = match done.contains(':') {
            true => Step::ALL.iter().map(|step| step.name().into()).collect(),
            false => tree()
                .iter()
                .flat_map(Tree::names)
                .map(String::from)
                .collect(),
        };
        let names = names.into_iter().chain(["ALL".into(), "LAST".into()]);
        names
            .filter(|name| name.starts_with(last))
            .map(|name| CompletionCandidate::new(format!("{done}{name}")))
            .collect()
    })
}
