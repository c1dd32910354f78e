//! Prepares a command line for clap: takes out each `NAME=value`, and turns the flags of
//! midipix_build's pkgtool into commands.

use crate::error::usage;
use crate::{shell, urls};
use anyhow::Result;
use clap::{Arg, Command};
use std::ffi::OsString;

/// Every word after this one is an operand, whatever it looks like.
const END_OF_FLAGS: &str = "--";

/// These imply `mirror`, and are also that command's own flags.
const MIRROR_FLAGS: &[&str] = &["-m", "-M"];

/// A command line, divided into the arguments for clap and the overrides.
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

/// `cli` says which flags take a value.
pub fn prepare(mut words: Vec<OsString>, cli: &Command) -> Result<PreparedLine> {
    insert_implied_command(&mut words, cli);
    take_overrides(words, cli)
}

fn take_overrides(words: Vec<OsString>, cli: &Command) -> Result<PreparedLine> {
    let mut arguments = Vec::new();
    let mut overrides = Vec::new();
    let mut commands = vec![cli];

    let mut words = words.into_iter();
    let program = words.next();
    arguments.extend(program);

    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        if let Some(typed) = parse_override(&text) {
            if word.to_str().is_none() {
                return Err(usage(format!("the value of {} is not UTF-8", typed.name)));
            }
            overrides.push(typed);
            continue;
        }

        arguments.push(word);
        if text == END_OF_FLAGS || starts_another_command_line(&text, &commands) {
            break;
        }
        if next_word_is_value(&text, &commands) {
            arguments.extend(words.next());
        } else if let Some(command) = commands.last().and_then(|it| it.find_subcommand(&text)) {
            commands.push(command);
        }
    }

    arguments.extend(words);
    Ok(PreparedLine {
        arguments,
        overrides,
    })
}

/// Whether `word` is the program of `run`, after which every word is that program's.
fn starts_another_command_line(word: &str, commands: &[&Command]) -> bool {
    let mut operands = commands.iter().flat_map(|it| it.get_positionals());
    !word.starts_with('-') && operands.any(Arg::is_trailing_var_arg_set)
}

/// Whether `word` ends with a flag of one of the `commands` that needs a value.
fn next_word_is_value(word: &str, commands: &[&Command]) -> bool {
    let mut flags = Vec::new();
    for command in commands {
        flags.extend(command.get_arguments().filter(|flag| needs_value(flag)));
    }

    if let Some(long) = word.strip_prefix("--") {
        return flags.iter().any(|flag| {
            let aliases = flag.get_all_aliases().unwrap_or_default();
            flag.get_long() == Some(long) || aliases.contains(&long)
        });
    }

    // In `-vrzsh`, the first flag that needs a value takes the rest of the word.
    let letters = word.strip_prefix('-').unwrap_or_default();
    let is_such_a_flag = |letter| flags.iter().any(|flag| flag.get_short() == Some(letter));
    let first = letters.find(is_such_a_flag);
    first.is_some_and(|position| position + 1 == letters.len())
}

fn needs_value(flag: &Arg) -> bool {
    let is_optional = flag.get_num_args().is_some_and(|it| it.min_values() == 0);
    flag.get_action().takes_values() && !is_optional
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

/// Replaces a pkgtool flag such as `-s` with its command. A flag after a command is left alone, so
/// `build -r` is not `rdeps`.
fn insert_implied_command(arguments: &mut Vec<OsString>, cli: &Command) {
    // The command is not known yet, so a long flag is looked up in every command.
    let all_commands: Vec<&Command> = cli.get_subcommands().collect();

    let mut position = 1;
    while let Some(word) = arguments.get(position) {
        let word = &*word.to_string_lossy();
        let is_operand = !word.starts_with('-') && parse_override(word).is_none();
        if is_operand || word == END_OF_FLAGS {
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
        let is_of_a_command = word.starts_with("--") && next_word_is_value(word, &all_commands);
        if is_of_a_command || next_word_is_value(word, &[cli]) {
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
    use clap::{Command, arg};

    fn cli() -> Command {
        let build_flags = [
            arg!(-r <WHAT>),
            arg!(-p[N]),
            arg!(verbose: -v),
            arg!(--cache <DIR>),
        ];
        Command::new("x")
            .args([arg!(-a <ARCH>), arg!(--tree <DIR>)])
            .subcommand(Command::new("mirror").args([arg!(-m <DIR>), arg!(-M <GIT_DIR>)]))
            .subcommand(Command::new("build").args(build_flags))
    }

    #[track_caller]
    fn assert_prepared(typed: &str, for_clap: &str, overridden: &[&str]) {
        let words = typed.split(' ').map(Into::into).collect();
        let line = super::prepare(words, &cli()).unwrap();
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
    fn each_command_says_which_of_its_flags_need_a_value() {
        assert_prepared("x build -vr a=b -rv A=1", "x build -vr a=b -rv", &["A"]);
        assert_prepared(
            "x build --cache a=b -p A=1",
            "x build --cache a=b -p",
            &["A"],
        );
    }

    #[test]
    fn nothing_after_two_dashes_is_touched() {
        assert_prepared("x A=1 build -- B=2", "x build -- B=2", &["A"]);
        assert_prepared("x -- -s", "x -- -s", &[]);
    }

    #[test]
    fn a_git_spec_is_not_an_override() {
        assert_prepared("x new d=git://h/r U=git://h/r", "x new d=git://h/r", &["U"]);
    }
}
