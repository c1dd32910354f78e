//! Shell completion of package, group and step names, from the tree that the typed line selects.
//!
//! [`names_in`] finds the packages and groups on a command line by looking for these completers.

use super::session::{Globals, Session};
use crate::maintain::hand_over;
use crate::named::Named;
use crate::recipe::{self, Step, Tree};
use clap::{ArgMatches, Command};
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

/// The packages and groups that a parsed command line names.
pub fn names_in(cli: &Command, matches: &ArgMatches) -> Vec<String> {
    let Some((name, matches)) = matches.subcommand() else {
        return Vec::new();
    };
    let commands = cli.find_subcommand(name).into_iter();

    let mut names = Vec::new();
    for argument in commands.flat_map(Command::get_arguments) {
        let takes_names = argument.get::<ArgValueCandidates>().is_some()
            || argument.get::<ArgValueCompleter>().is_some();
        if !takes_names {
            continue;
        }

        let values = matches.get_raw(argument.get_id().as_str());
        for value in values.into_iter().flatten().map(OsStr::to_string_lossy) {
            let before_steps = value.split(':').next().unwrap_or_default();
            names.extend(before_steps.split(RESTART_PUNCTUATION).map(String::from));
        }
    }
    names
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
    let trees = load_trees().unwrap_or_default();
    let names = trees.iter().flat_map(Tree::names);
    names.map(String::from).collect()
}

fn group_names() -> Vec<String> {
    let trees = load_trees().unwrap_or_default();
    let names = trees.iter().flat_map(Tree::group_names);
    names.map(String::from).collect()
}

/// The tree, and the checkout that it hands over to.
///
/// A tree that cannot be loaded offers no names, and an error would only garble the user's line.
fn load_trees() -> Option<Vec<Tree>> {
    let mut globals = Globals::default();
    globals.tree = named_tree();

    let request = Session::new(globals, Vec::new(), Vec::new())
        .request()
        .ok()?;
    let tree = recipe::load(request).ok()?;
    let checkout = hand_over::checkout_for(&tree, &[]).ok().flatten();
    Some(Vec::from_iter([tree].into_iter().chain(checkout)))
}

/// The value of `--tree`. clap cannot give it, since the line is unfinished.
fn named_tree() -> Option<PathBuf> {
    let mut words = std::env::args_os();
    words.find(|word| word == "--tree")?;
    words.next().map(PathBuf::from)
}
