//! Writes the reference of commands and flags, docs/commands.md, from the definitions of `--help`.

use super::build_flags::BuildFlags;
use clap::builder::StyledStr;
use clap::{Arg, Args, Command};

const OPENING: &str = "\
# Commands and flags

`crossmill man --markdown` writes this page from the same definitions as `--help`. Do not edit it by hand.

In a checkout of crossmill, `./pkgtool` is `crossmill` and `./build` is `crossmill build`. Every command takes `NAME=value`,
which overrides a [variable](reference.md). A flag in parentheses can stand for its command: `crossmill -s zsh` is
`crossmill shell zsh`.
";

const BUILD_FLAGS_HEADING: &str = "Flags of a build";
const BUILD_FLAGS_LINK: &str = "[flags of a build](#flags-of-a-build)";

/// The whole page.
pub fn page(program: &Command) -> String {
    let commands = visible_commands(program, "");
    let build_flags = BuildFlags::augment_args(Command::new("build"));

    let mut page = format!("{OPENING}\n| Command | Purpose |\n|---|---|\n");
    for (name, command) in &commands {
        let anchor = name.replace(' ', "-");
        page += &row(
            &format!("[`{name}`](#{anchor})"),
            &escape(command.get_about()),
        );
    }

    page += "\n## Options of every command\n";
    page += &argument_table(program.get_arguments());
    page += &format!("\n## {BUILD_FLAGS_HEADING}\n");
    page += &argument_table(build_flags.get_arguments());

    for (name, command) in &commands {
        page += &command_section(name, command, &build_flags);
    }
    page
}

/// The commands that `--help` lists, each with its whole name, such as `cache prune`.
fn visible_commands<'a>(parent: &'a Command, parents_name: &str) -> Vec<(String, &'a Command)> {
    let mut commands = Vec::new();
    for command in parent.get_subcommands() {
        let name = format!("{parents_name}{}", command.get_name());
        if command.has_subcommands() {
            commands.extend(visible_commands(command, &format!("{name} ")));
        } else if !command.is_hide_set() {
            commands.push((name, command));
        }
    }
    commands
}

fn command_section(name: &str, command: &Command, build_flags: &Command) -> String {
    let mut section = format!("\n## {name}\n\n{}.\n", escape(command.get_about()));
    for alias in command.get_visible_aliases() {
        section += &format!("It is also called `{alias}`.\n");
    }

    let mut named = command.clone().bin_name(format!("crossmill {name}"));
    section += &format!("\n```text\n{}\n```\n", named.render_usage());

    let takes_build_flags = build_flags.get_arguments().all(|flag| has(command, flag));
    let own_arguments = command
        .get_arguments()
        .filter(|argument| !(takes_build_flags && has(build_flags, argument)));
    section += &argument_table(own_arguments);

    if takes_build_flags {
        section += &format!("\nIt also takes the {BUILD_FLAGS_LINK}.\n");
    }
    if let Some(examples) = command.get_after_help() {
        section += &format!("\n```text\n{examples}\n```\n");
    }
    section
}

fn has(command: &Command, argument: &Arg) -> bool {
    let mut ids = command.get_arguments().map(Arg::get_id);
    ids.any(|id| id == argument.get_id())
}

/// Empty if none of the arguments is visible.
fn argument_table<'a>(arguments: impl Iterator<Item = &'a Arg>) -> String {
    let visible = arguments.filter(|argument| !argument.is_hide_set());
    let rows: String = visible.map(argument_rows).collect();
    if rows.is_empty() {
        return rows;
    }
    format!("\n| Argument | Meaning |\n|---|---|\n{rows}")
}

/// The argument's own row, and a row for each of its values that has a description.
fn argument_rows(argument: &Arg) -> String {
    let flags = flag_spellings(argument);
    let mut spellings = flags.clone();
    if argument.get_action().takes_values() {
        match spellings.last_mut() {
            Some(flag) => *flag += &format!(" {}", value_name(argument)),
            None => spellings.push(value_name(argument)),
        }
    }
    let spellings = format!("`{}`", spellings.join("`, `"));
    let mut rows = row(&spellings, &escape(argument.get_help()));

    for value in argument.get_possible_values() {
        if value.get_help().is_some() {
            let mut words = Vec::from_iter(flags.first().map(String::as_str));
            words.push(value.get_name());
            rows += &row(&format!("`{}`", words.join(" ")), &escape(value.get_help()));
        }
    }
    rows
}

/// Such as `-n` and `--dry-run`. Empty for a positional argument.
fn flag_spellings(argument: &Arg) -> Vec<String> {
    let mut spellings = Vec::new();
    if let Some(letter) = argument.get_short() {
        spellings.push(format!("-{letter}"));
    }
    for long in argument.get_long_and_visible_aliases().unwrap_or_default() {
        spellings.push(format!("--{long}"));
    }
    spellings
}

fn value_name(argument: &Arg) -> String {
    match argument.get_value_names() {
        Some([name, ..]) => name.to_string(),
        _ => argument.get_id().as_str().to_uppercase(),
    }
}

fn row(name: &str, meaning: &str) -> String {
    format!("| {name} | {meaning} |\n")
}

/// Help text, with a backslash before each character that Markdown would take for markup.
fn escape(help: Option<&StyledStr>) -> String {
    let text = help.map(StyledStr::to_string).unwrap_or_default();

    let mut escaped = String::new();
    for character in text.chars() {
        if "|<*~".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}
