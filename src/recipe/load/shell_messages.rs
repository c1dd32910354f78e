//! Parses what the loading shell says.
//!
//! `__cm_tell` in `load.sh` writes a message as [`MARKER`] and five fields, each ended by a NUL.
//! The first field is the kind of message. Text between messages is what the tree's files printed.

use crate::recipe::shell_file::shown_name;

const MARKER: &str = "\u{1}\0";

#[derive(Debug)]
pub enum ShellMessage<'a> {
    /// The shell has started to source the file of this name.
    FileStarted(&'a str),
    /// The number of files that it has sourced without a message of their own.
    SilentFiles(usize),
    GroupFileEnded(GroupFile<'a>),
    Group(RegisteredGroup<'a>),
    Package(RegisteredPackage<'a>),
    /// `defaults.sh` has set a variable that the tree had left unset.
    BuiltInDefault {
        name: &'a str,
        value: &'a str,
    },
    /// A recipe has sourced this file by itself.
    Sourced(&'a str),
    /// The output of `set` and of `export -p`.
    AllVariables {
        set: &'a str,
        exported: &'a str,
    },
    /// One variable that we asked for.
    Variable {
        name: &'a str,
        value: &'a str,
    },
    /// The shell is done with one set of vars files.
    Evaluated {
        succeeded: bool,
    },
    /// The messages so far do not count.
    StartingOver,
    /// What a file wrote to standard output or error.
    Printed {
        file: &'a str,
        text: &'a str,
    },
}

/// A group file, with the variables in which it describes itself.
#[derive(Debug)]
pub struct GroupFile<'a> {
    pub name: &'a str,
    /// `GROUP_TARGET`: the group's name, if it is not the file's.
    pub target: Option<&'a str>,
    /// `GROUP_TARGET_APPEND`: another group, which gets this file's packages.
    pub append_to: Option<&'a str>,
    /// `GROUP_AUTO`.
    pub auto: Option<&'a str>,
}

/// A call of `ex_pkg_register_group`.
#[derive(Debug)]
pub struct RegisteredGroup<'a> {
    pub name: &'a str,
    pub file: &'a str,
    pub borrows: bool,
    pub auto: bool,
}

/// A call of `ex_pkg_register`.
#[derive(Debug)]
pub struct RegisteredPackage<'a> {
    pub name: &'a str,
    pub file: &'a str,
    pub group: Option<&'a str>,
}

pub fn parse(answer: &str) -> Vec<ShellMessage<'_>> {
    let mut messages = Vec::new();
    let mut file = "";
    let mut rest = answer;
    while !rest.is_empty() {
        let text = take_until(&mut rest, MARKER);
        if !text.trim().is_empty() {
            messages.push(ShellMessage::Printed { file, text });
        }

        let kind = take_field(&mut rest);
        let fields: [&str; 4] = std::array::from_fn(|_| take_field(&mut rest));
        if kind == "packages" {
            // To save writes, one message carries many packages.
            messages.extend(fields[0].lines().map(parse_package));
        } else if let Some(message) = parse_message(kind, fields) {
            if let ShellMessage::FileStarted(name) = message {
                file = name;
            }
            messages.push(message);
        }
    }
    messages
}

/// The file that the shell started on last, or nothing.
pub fn last_file<'a>(messages: &[ShellMessage<'a>]) -> &'a str {
    for message in messages.iter().rev() {
        if let ShellMessage::FileStarted(file) = message {
            return file;
        }
    }
    ""
}

fn parse_message<'a>(kind: &str, fields: [&'a str; 4]) -> Option<ShellMessage<'a>> {
    let message = match (kind, fields) {
        ("file", [name, ..]) => ShellMessage::FileStarted(shown_name(name)),
        ("passed", [count, ..]) => ShellMessage::SilentFiles(count.parse().unwrap_or_default()),
        ("group_file", [name, target, append_to, auto]) => {
            ShellMessage::GroupFileEnded(GroupFile {
                name,
                target: non_empty(target),
                append_to: non_empty(append_to),
                auto: non_empty(auto),
            })
        }
        ("group", [name, file, ownership, auto]) => ShellMessage::Group(RegisteredGroup {
            name,
            file,
            borrows: ownership == "copy",
            auto: auto != "noauto",
        }),
        ("built_in", [name, value, ..]) => ShellMessage::BuiltInDefault { name, value },
        ("sourced", [file, ..]) => ShellMessage::Sourced(file),
        ("variables", [set, exported, ..]) => ShellMessage::AllVariables { set, exported },
        ("variable", [name, value, ..]) => ShellMessage::Variable { name, value },
        ("again", _) => ShellMessage::StartingOver,
        ("probed", [status, ..]) => ShellMessage::Evaluated {
            succeeded: status == "0",
        },
        _ => return None,
    };
    Some(message)
}

fn parse_package(line: &str) -> ShellMessage<'_> {
    let mut fields = line.split('\t');
    ShellMessage::Package(RegisteredPackage {
        name: fields.next().unwrap_or_default(),
        file: fields.next().unwrap_or_default(),
        group: fields.next().and_then(non_empty),
    })
}

fn take_field<'a>(rest: &mut &'a str) -> &'a str {
    take_until(rest, "\0")
}

/// Takes the text before `separator` off `rest`, or all of it if there is none.
fn take_until<'a>(rest: &mut &'a str, separator: &str) -> &'a str {
    let (taken, after) = rest.split_once(separator).unwrap_or((rest, ""));
    *rest = after;
    taken
}

fn non_empty(field: &str) -> Option<&str> {
    (!field.is_empty()).then_some(field)
}

#[cfg(test)]
mod tests {
    use super::{ShellMessage, last_file, parse};

    #[test]
    fn text_between_messages_belongs_to_the_current_file() {
        let messages = parse("\u{1}\0file\0./a\0\0\0\0oops\n\u{1}\0file\0./b");
        let ShellMessage::Printed { file, text } = messages[1] else {
            panic!("{messages:?}");
        };
        assert_eq!([file, text], ["a", "oops\n"]);
        assert_eq!(last_file(&messages), "b");
    }
}
