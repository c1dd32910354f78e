//! Writes values for a POSIX shell, and reads back what `set` and `export` print.

pub mod pattern;
pub mod script;

use std::borrow::Cow;
use std::fmt::Write;

/// `text` as one shell word that expands to itself.
pub fn quote(text: &str) -> Cow<'_, str> {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-+./:,@%=".contains(&byte);
    if !text.is_empty() && text.bytes().all(plain) {
        text.into()
    } else if memchr::memchr(b'\'', text.as_bytes()).is_none() {
        ["'", text, "'"].concat().into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''")).into()
    }
}

pub fn quote_path(path: &std::path::Path) -> String {
    quote(&path.to_string_lossy()).into_owned()
}

pub fn join<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    words
        .into_iter()
        .map(|word| quote(word.as_ref()).into_owned())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Appends the line `name=value` to a script.
pub fn assign(script: &mut String, name: &str, value: &str) {
    let _ = writeln!(script, "{name}={}", quote(value));
}

pub fn export(script: &mut String, name: &str, value: &str) {
    if is_name(name) {
        script.push_str("export ");
        assign(script, name, value);
    }
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub fn is_name(text: &str) -> bool {
    text.bytes()
        .next()
        .is_some_and(|first| !first.is_ascii_digit())
        && text.bytes().all(is_name_byte)
}

/// `name` with everything that a shell name cannot hold turned into `_`.
pub fn to_name(name: &str) -> String {
    name.bytes()
        .map(|byte| {
            if is_name_byte(byte) {
                byte as char
            } else {
                '_'
            }
        })
        .collect()
}

#[derive(Debug, PartialEq, Eq)]
pub struct Assignment<'a> {
    pub name: &'a str,
    pub value: Cow<'a, str>,
    pub exported: bool,
}

/// The `NAME=value` and `export NAME=value` lines of `text`. Other lines are skipped.
pub fn assignments(mut text: &str) -> impl Iterator<Item = Assignment<'_>> {
    std::iter::from_fn(move || {
        while !text.is_empty() {
            let stripped = text
                .strip_prefix("export ")
                .or_else(|| text.strip_prefix("declare -x "));
            let line = stripped.unwrap_or(text);
            let (name, rest) =
                line.split_at(line.bytes().take_while(|&byte| is_name_byte(byte)).count());
            if let Some(rest) = rest.strip_prefix('=').filter(|_| is_name(name)) {
                let value;
                (value, text) = read_value(rest);
                return Some(Assignment {
                    name,
                    value,
                    exported: stripped.is_some(),
                });
            }
            text = rest.split_once('\n').map_or("", |(_, next)| next);
        }
        None
    })
}

/// Unquotes up to the end of the line; returns the value and the following lines.
fn read_value(text: &str) -> (Cow<'_, str>, &str) {
    if let Some((value, rest)) = text
        .strip_prefix('\'')
        .and_then(|inner| inner.split_once('\''))
        && let Some(next) = rest.strip_prefix('\n')
    {
        return (value.into(), next);
    }
    let mut value = String::new();
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match c {
            '\n' => break,
            '\\' => value.extend(chars.next()),
            '\'' => value.extend(chars.by_ref().take_while(|&c| c != '\'')),
            '"' => read_escaped(&mut chars, '"', &mut value),
            '$' if chars.as_str().starts_with('\'') => {
                chars.next();
                read_escaped(&mut chars, '\'', &mut value);
            }
            _ => value.push(c),
        }
    }
    (value.into(), chars.as_str())
}

fn read_escaped(chars: &mut std::str::Chars, end: char, value: &mut String) {
    while let Some(c) = chars.next().filter(|&c| c != end) {
        match (c, end) {
            ('\\', '\'') => value.extend(chars.next().map(|c| match c {
                'n' => '\n',
                't' => '\t',
                'r' => '\r',
                other => other,
            })),
            ('\\', _) => value.extend(chars.next()),
            _ => value.push(c),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_dash_and_bash_print() {
        let text = "A='x'\"'\"'y'\nexport B='1\n2'\nnoise here\nC=$'a\\tb'\nexport D=\"\\$\"\nE=\n";
        let got: Vec<_> = assignments(text)
            .map(|a| (a.name, a.value.into_owned(), a.exported))
            .collect();
        let want = [
            ("A", "x'y", false),
            ("B", "1\n2", true),
            ("C", "a\tb", false),
            ("D", "$", true),
            ("E", "", false),
        ];
        assert_eq!(
            got,
            want.map(|(name, value, exported)| (name, value.to_owned(), exported))
        );
    }

    #[test]
    fn quoted_text_reads_back() {
        let mut script = String::new();
        assign(&mut script, "A", "it's $(x) `y`\n\\");
        assert_eq!(
            assignments(&script).next().unwrap().value,
            "it's $(x) `y`\n\\"
        );
    }
}
