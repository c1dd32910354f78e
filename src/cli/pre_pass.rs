//! Prepares a command line for clap: takes out each `NAME=value`, and turns the flags of
//! midipix_build's pkgtool into commands.

use crate::error::usage;
use crate::{shell, urls};
use anyhow::Result;
use std::ffi::OsString;

/// The word after one of these is its value, whatever it looks like.
const FLAGS_WITH_A_VALUE: &[&str] = &[
    "-a", "-b", "-m", "-M", "--tree", "--theme", "--cache", "--html",
];

/// These imply `mirror`, and are also that command's own flags.
const MIRROR_FLAGS: &[&str] = &["-m", "-M"];

/// A command line, divided into what clap parses and what it must not see.
pub struct PreparedLine {
    /// The program's name comes first.
    pub arguments: Vec<OsString>,
    pub overrides: Vec<TypedOverride>,
}

/// A `NAME=value` on the command line.
#[derive(Clone)]
pub struct TypedOverride {
    pub name: String,
    pub value: String,
}

pub fn prepare(words: Vec<OsString>) -> Result<PreparedLine> {
    let mut line = take_overrides(words)?;
    insert_implied_command(&mut line.arguments);
    Ok(line)
}

fn take_overrides(words: Vec<OsString>) -> Result<PreparedLine> {
    let mut arguments = Vec::new();
    let mut overrides = Vec::new();

    let mut words = words.into_iter();
    let program = words.next();
    arguments.extend(program);

    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        if let Some(typed) = parse_override(&text) {
            if word.to_str().is_none() {
                return Err(usage(format!("the value of {} is not UTF-8", typed.name)));
            }
            overrides.push(typed);
            continue;
        }

        let has_value = FLAGS_WITH_A_VALUE.contains(&&*text);
        arguments.push(word);
        if has_value && let Some(value) = words.next() {
            arguments.push(value);
        }
    }
    Ok(PreparedLine {
        arguments,
        overrides,
    })
}

fn parse_override(word: &str) -> Option<TypedOverride> {
    let (name, value) = word.split_once('=')?;

    // `new` takes a repository as `directory=URL`.
    let is_git_spec = name.to_lowercase() == name && urls::has_scheme(value);
    if !shell::is_name(name) || is_git_spec {
        return None;
    }
    Some(TypedOverride {
        name: name.into(),
        value: value.into(),
    })
}

/// Only a flag that comes before any command can stand for one: `build -r` is not `rdeps`.
fn insert_implied_command(arguments: &mut Vec<OsString>) {
    let mut position = 1;
    while let Some(word) = arguments.get(position) {
        let word = &*word.to_string_lossy();
        if !word.starts_with('-') {
            return;
        }
        if let Some(command) = command_for_flag(word) {
            arguments.remove(position);
            arguments.insert(1, command.into());
            return;
        }
        if MIRROR_FLAGS.contains(&word) {
            arguments.insert(1, "mirror".into());
            return;
        }

        position += 1;
        if FLAGS_WITH_A_VALUE.contains(&word) {
            position += 1;
        }
    }
}

fn command_for_flag(flag: &str) -> Option<&'static str> {
    match flag {
        "-e" | "--edit" => Some("edit"),
        "-f" | "--files" => Some("files"),
        "-i" | "--info" => Some("info"),
        "-p" | "--profile" => Some("profile"),
        "-r" | "--rdeps" => Some("rdeps"),
        "-s" | "--shell" => Some("shell"),
        "-t" | "--tarball" => Some("tarball"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    #[track_caller]
    fn assert_prepared(typed: &str, for_clap: &str, overridden: &[&str]) {
        let line = super::prepare(typed.split(' ').map(Into::into).collect()).unwrap();
        let names: Vec<&str> = line.overrides.iter().map(|it| it.name.as_str()).collect();

        assert_eq!(line.arguments.join(" ".as_ref()), for_clap);
        assert_eq!(names, overridden);
    }

    #[test]
    fn flags_become_commands_only_before_a_command() {
        assert_prepared("x -a nt32 A=1 -s zsh", "x shell -a nt32 zsh", &["A"]);
        assert_prepared("x -m a=b -M c", "x mirror -m a=b -M c", &[]);
        assert_prepared(
            "x B=2 build -r zsh -p 2 =core",
            "x build -r zsh -p 2 =core",
            &["B"],
        );
    }

    #[test]
    fn a_value_is_neither_a_flag_nor_an_override() {
        assert_prepared("x --tree -s list", "x --tree -s list", &[]);
        assert_prepared("x --tree -a A=1 list", "x --tree -a list", &["A"]);
    }

    #[test]
    fn a_git_spec_is_not_an_override() {
        assert_prepared("x new d=git://h/r U=git://h/r", "x new d=git://h/r", &["U"]);
    }
}
