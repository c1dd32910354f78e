//! Turns what a tree's files print while they are sourced into warnings and errors.

use super::shell_messages::ShellMessage;
use crate::compat::Compat;
use crate::error::usage;
use crate::fs::scratch::ScratchFile;
use anyhow::Result;

const MAX_LINES: usize = 10;

/// How dash, busybox and bash start the message of a syntax error.
const SYNTAX_ERRORS: [&str; 3] = ["Syntax error", "syntax error", "unexpected EOF"];

/// One warning for each time that a file printed something.
///
/// A command that is not found is an error. It is nearly always a mistyped assignment, and would
/// give a wrong build.
pub fn collect_warnings(messages: &[ShellMessage], compat: Compat) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for message in messages {
        let ShellMessage::Printed { file, text } = message else {
            continue;
        };

        let warning = format!("{file}: {}", tidy_complaint(text));
        if text.lines().any(is_about_unknown_command) && !compat.tolerates_unknown_commands() {
            return Err(usage(format!("cannot load {warning}")));
        }
        warnings.push(warning);
    }
    Ok(warnings)
}

fn is_about_unknown_command(line: &str) -> bool {
    // bash starts its complaint with the name of the sourced file.
    let is_from_bash = line.ends_with(": command not found");
    is_from_bash || (line.starts_with("/bin/sh:") && line.ends_with("not found"))
}

/// The first lines of a shell's complaint, without the name of our own script.
pub fn tidy_complaint(text: &str) -> String {
    let lines: Vec<String> = text.trim().lines().take(MAX_LINES).map(tidy_line).collect();
    lines.join("\n  ")
}

fn tidy_line(line: &str) -> String {
    let Some((speaker, complaint)) = line.split_once(": ") else {
        return line.to_owned();
    };
    if speaker != "/bin/sh" && !ScratchFile::is_named(speaker) {
        return line.to_owned();
    }

    let mut parts: Vec<&str> = complaint.split(": ").collect();
    let number = parts.iter().find_map(|part| line_number(part));
    parts.retain(|part| !is_position(part));
    let message = parts.join(": ");

    let is_syntax_error = SYNTAX_ERRORS.iter().any(|start| message.starts_with(start));
    match number {
        Some(number) if is_syntax_error => format!("line {number}: {message}"),
        _ => message,
    }
}

/// Parses a line number: dash writes `3`, and other shells write `line 3`.
fn line_number(part: &str) -> Option<u32> {
    part.trim_start_matches("line ").parse().ok()
}

fn is_position(part: &str) -> bool {
    part == "eval" || ScratchFile::is_named(part) || line_number(part).is_some()
}

#[cfg(test)]
mod tests {
    use super::tidy_complaint as tidy;

    #[test]
    fn only_a_syntax_error_keeps_its_line_number() {
        assert_eq!(tidy("/bin/sh: 3: eval: x: not found\n"), "x: not found");
        assert_eq!(
            tidy("/bin/sh: 3: eval: Syntax error: odd"),
            "line 3: Syntax error: odd"
        );
    }
}
