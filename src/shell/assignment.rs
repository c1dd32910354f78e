//! Writes variable assignments, and reads back those that `set` and `export` print.

use super::names::{is_name, is_name_byte};
use super::quoting::quote;
use std::borrow::Cow;
use std::str::Chars;

/// Appends the line `name=value` to a script.
pub fn assign(script: &mut String, name: &str, value: &str) {
    script.push_str(name);
    script.push('=');
    script.push_str(&quote(value));
    script.push('\n');
}

/// Appends `export name=value`, unless the name is not valid in a shell.
pub fn export(script: &mut String, name: &str, value: &str) {
    if is_name(name) {
        script.push_str("export ");
        assign(script, name, value);
    }
}

/// One variable as a shell printed it, with the quoting undone.
#[derive(Debug, PartialEq, Eq)]
pub struct Assignment<'a> {
    pub name: &'a str,
    pub value: Cow<'a, str>,
    pub exported: bool,
}

/// The `NAME=value` and `export NAME=value` lines of `text`. Other lines are skipped.
pub fn assignments(text: &str) -> impl Iterator<Item = Assignment<'_>> {
    AssignmentParser { rest: text }
}

struct AssignmentParser<'a> {
    /// The unread text, from the start of a line.
    rest: &'a str,
}

impl<'a> Iterator for AssignmentParser<'a> {
    type Item = Assignment<'a>;

    fn next(&mut self) -> Option<Assignment<'a>> {
        while !self.rest.is_empty() {
            if let Some(assignment) = self.read_assignment() {
                return Some(assignment);
            }
            self.skip_line();
        }
        None
    }
}

impl<'a> AssignmentParser<'a> {
    /// Consumes nothing if the line is not an assignment.
    fn read_assignment(&mut self) -> Option<Assignment<'a>> {
        let after_export = strip_export(self.rest);
        let line = after_export.unwrap_or(self.rest);

        let name_length = line.bytes().take_while(|&byte| is_name_byte(byte)).count();
        let (name, after_name) = line.split_at(name_length);
        if !is_name(name) {
            return None;
        }

        let (value, next_line) = read_value(after_name.strip_prefix('=')?);
        self.rest = next_line;
        Some(Assignment {
            name,
            value,
            exported: after_export.is_some(),
        })
    }

    fn skip_line(&mut self) {
        self.rest = self.rest.split_once('\n').map_or("", |(_, next)| next);
    }
}

/// bash prints `declare -x` where other shells print `export`.
fn strip_export(line: &str) -> Option<&str> {
    let posix = line.strip_prefix("export ");
    posix.or_else(|| line.strip_prefix("declare -x "))
}

/// Unquotes up to the end of the line; returns the value and the following lines.
fn read_value(text: &str) -> (Cow<'_, str>, &str) {
    // Nearly every value is one string in single quotes, which needs no copy.
    if let Some(quoted) = text.strip_prefix('\'')
        && let Some((value, after_quote)) = quoted.split_once('\'')
        && let Some(next_line) = after_quote.strip_prefix('\n')
    {
        return (value.into(), next_line);
    }

    let mut value = String::new();
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match c {
            '\n' => break,
            '\\' => value.extend(chars.next()),
            '\'' => value.extend(chars.by_ref().take_while(|&c| c != '\'')),
            '"' => read_double_quoted(&mut chars, &mut value),
            '$' if chars.as_str().starts_with('\'') => {
                chars.next();
                read_dollar_quoted(&mut chars, &mut value);
            }
            _ => value.push(c),
        }
    }
    (value.into(), chars.as_str())
}

/// Reads the rest of `"…"`.
fn read_double_quoted(chars: &mut Chars, value: &mut String) {
    while let Some(c) = chars.next() {
        match c {
            '"' => break,
            '\\' => value.extend(chars.next()),
            _ => value.push(c),
        }
    }
}

/// Reads the rest of `$'…'`. In the C locale, bash writes each byte of an accent in octal.
fn read_dollar_quoted(chars: &mut Chars, value: &mut String) {
    let mut bytes = Vec::new();
    while let Some(c) = chars.next() {
        let plain = match c {
            '\'' => break,
            '\\' => match take_octal_byte(chars) {
                Some(byte) => {
                    bytes.push(byte);
                    continue;
                }
                None => chars.next().map_or(c, unescape),
            },
            _ => c,
        };
        bytes.extend(plain.encode_utf8(&mut [0; 4]).as_bytes());
    }
    value.push_str(&String::from_utf8_lossy(&bytes));
}

/// Takes three octal digits off `chars`, if they come next.
fn take_octal_byte(chars: &mut Chars) -> Option<u8> {
    let (digits, rest) = chars.as_str().split_at_checked(3)?;
    let byte = u8::from_str_radix(digits, 8).ok()?;
    *chars = rest.chars();
    Some(byte)
}

fn unescape(after_backslash: char) -> char {
    match after_backslash {
        'a' => '\u{7}',
        'b' => '\u{8}',
        'e' | 'E' => '\u{1b}',
        'f' => '\u{c}',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\u{b}',
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::{Assignment, assign, assignments};

    #[test]
    fn reads_what_dash_and_bash_print() {
        let text = "A='x'\"'\"'y'\nexport B='1\n2'\nnoise here\nC=$'a\\tb'\nexport D=\"\\$\"\nE=\n";
        let expected = [
            ("A", "x'y", false),
            ("B", "1\n2", true),
            ("C", "a\tb", false),
            ("D", "$", true),
            ("E", "", false),
        ];
        let expected = expected.map(|(name, value, exported)| Assignment {
            name,
            value: value.into(),
            exported,
        });
        assert_eq!(assignments(text).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn quoted_text_reads_back() {
        let value = "it's $(x) `y`\n\\";
        let mut script = String::new();
        assign(&mut script, "A", value);
        assert_eq!(assignments(&script).next().unwrap().value, value);
    }
}
