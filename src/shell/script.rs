//! Finds the words and functions of a shell file without running it. A real shell does all evaluation; this
//! only tells which hooks exist, and what text stands for them in a fingerprint.

use crate::shell;
use indexmap::IndexMap;
use std::ops::Range;

/// Deeper quoting than this is read as plain text.
const MAX_NESTING: usize = 100;

const OPENS_A_COMMAND: &[&str] = &[
    "{", "}", "!", "if", "then", "elif", "else", "do", "while", "until", "time",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// The name of a command, or a reserved word.
    Command,
    /// `NAME=value`, before any command name or after `export` and the like.
    Assignment,
    Argument,
    /// `;`, `|`, `(`, a line's end and so on.
    Operator,
    HereDocument,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub range: Range<usize>,
}

/// The tokens of `text`, less comments.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let bytes = text.as_bytes();
    let (mut out, mut at) = (Vec::<Token>::new(), 0);
    let (mut expects_command, mut declaring, mut documents) = (true, false, Vec::<String>::new());
    let token = |kind, range: Range<usize>| Token {
        kind,
        text: &text[range.clone()],
        range,
    };
    while at < bytes.len() {
        match bytes[at] {
            b' ' | b'\t' => at += 1,
            b'\\' if bytes.get(at + 1) == Some(&b'\n') => at += 2,
            b'#' => at = line_end(bytes, at),
            b'\n' | b';' | b'&' | b'|' | b'(' | b')' => {
                out.push(token(TokenKind::Operator, at..at + 1));
                (expects_command, declaring) = (true, false);
                at += 1;
                if bytes[at - 1] == b'\n' {
                    for delimiter in documents.drain(..) {
                        let end = document_end(text, at, &delimiter);
                        out.push(token(TokenKind::HereDocument, at..end));
                        at = end;
                    }
                }
            }
            b'<' | b'>' => {
                let length = bytes[at..]
                    .iter()
                    .take_while(|byte| b"<>&|-".contains(byte))
                    .take(3)
                    .count();
                out.push(token(TokenKind::Argument, at..at + length));
                (at, expects_command) = (at + length, false);
            }
            _ => {
                let end = word_end(bytes, at);
                let word = &text[at..end];
                if out
                    .last()
                    .is_some_and(|last| matches!(last.text, "<<" | "<<-"))
                {
                    documents.push(word.replace(['\'', '"', '\\'], ""));
                }
                let kind = if (expects_command || declaring) && assigned_name(word).is_some() {
                    TokenKind::Assignment
                } else if expects_command
                    || word == "{"
                        && out
                            .iter()
                            .rev()
                            .nth(1)
                            .is_some_and(|t| t.text == "function")
                {
                    expects_command = OPENS_A_COMMAND.contains(&word);
                    declaring = matches!(word, "export" | "readonly" | "local");
                    TokenKind::Command
                } else {
                    TokenKind::Argument
                };
                out.push(token(kind, at..end));
                at = end;
            }
        }
    }
    out
}

pub fn assigned_name(word: &str) -> Option<&str> {
    word.split_once('=')
        .map(|(name, _)| name.trim_end_matches('+'))
        .filter(|name| shell::is_name(name))
}

fn line_end(bytes: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &bytes[at..]).map_or(bytes.len(), |length| at + length)
}

fn document_end(text: &str, mut at: usize, delimiter: &str) -> usize {
    for line in text[at..].split_inclusive('\n') {
        at += line.len();
        if line.trim() == delimiter {
            break;
        }
    }
    at
}

fn word_end(bytes: &[u8], mut at: usize) -> usize {
    while at < bytes.len() && !b" \t\n;&|()<>".contains(&bytes[at]) {
        at = piece_end(bytes, at, false, 0);
    }
    at.min(bytes.len())
}

/// The end of the character, quotation or substitution that starts at `at`.
fn piece_end(bytes: &[u8], at: usize, in_quotes: bool, depth: usize) -> usize {
    let until = |mut at: usize, close: u8, in_quotes: bool| {
        while at < bytes.len() && bytes[at] != close {
            at = match bytes[at] {
                b'(' if close == b')' => piece_end(bytes, at, false, depth + 1),
                b'(' => at + 1,
                _ => piece_end(bytes, at, in_quotes, depth + 1),
            };
        }
        at + 1
    };
    match (bytes[at], bytes.get(at + 1)) {
        _ if depth > MAX_NESTING => at + 1,
        (b'\\', _) => at + 2,
        (b'\'', _) if !in_quotes => {
            memchr::memchr(b'\'', &bytes[at + 1..]).map_or(bytes.len(), |n| at + n + 2)
        }
        (b'"', _) => until(at + 1, b'"', true),
        (b'`', _) => until(at + 1, b'`', true),
        (b'(', _) => until(at + 1, b')', false),
        (b'$', Some(b'(')) => until(at + 2, b')', false),
        (b'$', Some(b'{')) => until(at + 2, b'}', in_quotes),
        _ => at + 1,
    }
}

/// The code of each function, by its name.
pub type Functions = IndexMap<String, String>;

/// A file split into its functions and the rest, both with comments and layout dropped.
#[derive(Debug, Default, Clone)]
pub struct Outline {
    pub functions: Functions,
    pub top_level: String,
    /// The top level does more than set variables.
    pub runs_commands: bool,
}

impl Outline {
    pub fn of(text: &str) -> Self {
        let tokens = tokens(text);
        let (mut outline, mut at) = (Self::default(), 0);
        while at < tokens.len() {
            if let Some((name, length)) = function_at(&tokens[at..]) {
                let mut body = String::new();
                tokens[at + 1..at + length]
                    .iter()
                    .for_each(|token| append(&mut body, token));
                outline.functions.insert(name.into(), body);
                at += length;
            } else {
                outline.runs_commands |=
                    tokens[at].kind == TokenKind::Command && tokens[at].text != ":";
                append(&mut outline.top_level, &tokens[at]);
                at += 1;
            }
        }
        outline
    }
}

fn append(code: &mut String, token: &Token) {
    if !matches!(token.text, "\n" | ";") {
        code.push_str(token.text);
        code.push(' ');
    } else if !(code.is_empty() || ["; ", "{ ", ") "].iter().any(|end| code.ends_with(end))) {
        code.push_str("; ");
    }
}

/// The name and token count of the function definition that `tokens` starts with.
fn function_at<'a>(tokens: &[Token<'a>]) -> Option<(&'a str, usize)> {
    let is = |index: usize, text: &str| tokens.get(index).is_some_and(|token| token.text == text);
    let name_at = usize::from(is(0, "function"));
    let has_parentheses = is(name_at + 1, "(") && is(name_at + 2, ")");
    if tokens[0].kind != TokenKind::Command || !(has_parentheses || name_at == 1) {
        return None;
    }
    let start = (name_at + if has_parentheses { 3 } else { 1 }..tokens.len())
        .find(|&index| !is(index, "\n"))?;
    let (open, close) = [("{", "}"), ("(", ")")]
        .into_iter()
        .find(|(open, _)| is(start, open))?;
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate().skip(start) {
        let counts = index == start || token.kind != TokenKind::Argument;
        depth += i32::from(counts && token.text == open) - i32::from(counts && token.text == close);
        if depth == 0 {
            return Some((tokens[name_at].text, index + 1));
        }
    }
    None
}

/// Every run of name characters in `code`.
pub fn identifiers(code: &str) -> impl Iterator<Item = &str> {
    let (bytes, mut at) = (code.as_bytes(), 0);
    let words = std::iter::from_fn(move || {
        let start = at
            + bytes[at..]
                .iter()
                .position(|&byte| shell::is_name_byte(byte))?;
        at = start
            + bytes[start..]
                .iter()
                .take_while(|&&byte| shell::is_name_byte(byte))
                .count();
        Some(&code[start..at])
    });
    words.filter(|word| !word.as_bytes()[0].is_ascii_digit())
}

/// `text` with its plain assignments to the names that `is_pinned` accepts made harmless.
pub fn neutralize(text: &str, is_pinned: impl Fn(&str) -> bool) -> String {
    let (mut out, mut copied) = (String::new(), 0);
    for token in tokens(text)
        .iter()
        .filter(|token| token.kind == TokenKind::Assignment)
    {
        if let Some(name) = assigned_name(token.text).filter(|name| is_pinned(name)) {
            out.push_str(&text[copied..token.range.start]);
            let exported = out.trim_end().ends_with("export");
            out.push_str(&if exported {
                format!("{name} __cm_overridden")
            } else {
                "__cm_overridden".into()
            });
            copied = token.range.start + name.len();
        }
    }
    out + &text[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_layout_do_not_count() {
        let plain = Outline::of("f() { echo '#a' \"${x#}}\"; }; g() ( : )");
        let spread =
            Outline::of("# it's\nf()\n{\n\techo '#a' \\\n \"${x#}}\" # why }\n}\n\ng() (\n: )\n");
        assert_eq!(plain.functions["f"], spread.functions["f"]);
        assert_eq!(plain.functions.keys().collect::<Vec<_>>(), ["f", "g"]);
        assert!(!spread.runs_commands && spread.top_level.is_empty());
    }

    #[test]
    fn here_documents_are_text() {
        let outline = Outline::of("f() {\ncat <<'E'\n# it's }\nE\n}\nA=1\n");
        assert!(outline.functions["f"].contains("# it's }"));
        assert_eq!(outline.top_level, "A=1 ; ");
    }

    #[test]
    fn only_assignments_are_neutralized() {
        let text = neutralize("A=1; B=\"\nA=2\"; echo A=3\nexport A=4", |name| name == "A");
        assert_eq!(
            text,
            "__cm_overridden=1; B=\"\nA=2\"; echo A=3\nexport A __cm_overridden=4"
        );
    }
}
