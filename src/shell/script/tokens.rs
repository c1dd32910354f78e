//! Splits shell code into words and operators.

use crate::shell;
use std::ops::Range;

/// The deepest nesting of quotes and substitutions that is followed. Deeper text is read as plain
/// characters.
const MAX_NESTING: usize = 100;

/// The reserved words that a command's name may follow.
const BEFORE_A_COMMAND: &[&str] = &[
    "{", "}", "!", "if", "then", "elif", "else", "do", "while", "until", "time",
];

/// The characters that end a word, unless they are quoted.
const WORD_ENDS: &[u8] = b" \t\n;&|()<>";

/// The length of `<<-`.
const MAX_REDIRECTION_LENGTH: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// The name of a command, or a reserved word.
    Command,
    /// `NAME=value`, before any command name or after `export` and the like.
    Assignment,
    /// Any other word, or a redirection.
    Argument,
    /// `;`, `|`, `(`, a line's end and so on.
    Operator,
    /// The lines of a here-document, including its delimiter line.
    HereDocument,
}

/// A word with all its quotations and substitutions, or an operator.
#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    /// Where `text` is in the code.
    pub range: Range<usize>,
}

/// The tokens of `text`, without comments.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut tokenizer = ShellTokenizer {
        text,
        at: 0,
        tokens: Vec::new(),
        expects_command: true,
        in_declaration: false,
        pending_delimiters: Vec::new(),
    };
    while tokenizer.at < text.len() {
        tokenizer.advance();
    }
    tokenizer.tokens
}

/// The name in `NAME=value` or `NAME+=value`.
pub fn assigned_name(word: &str) -> Option<&str> {
    let (target, _) = word.split_once('=')?;
    let name = target.trim_end_matches('+');
    shell::is_name(name).then_some(name)
}

struct ShellTokenizer<'a> {
    text: &'a str,
    at: usize,
    tokens: Vec<Token<'a>>,
    expects_command: bool,
    /// Whether the current command is `export` or the like, whose arguments are assignments.
    in_declaration: bool,
    /// The delimiters of the here-documents that start on the next line.
    pending_delimiters: Vec<String>,
}

impl ShellTokenizer<'_> {
    fn advance(&mut self) {
        let bytes = self.text.as_bytes();
        match bytes[self.at..] {
            [b' ' | b'\t', ..] => self.at += 1,
            [b'\\', b'\n', ..] => self.at += 2,
            [b'#', ..] => self.at = find_byte(bytes, self.at, b'\n'),
            [b'\n', ..] => {
                self.take_operator();
                self.take_here_documents();
            }
            [b';' | b'&' | b'|' | b'(' | b')', ..] => self.take_operator(),
            [b'<' | b'>', ..] => self.take_redirection(),
            _ => self.take_word(),
        }
    }

    fn take_operator(&mut self) {
        self.take(TokenKind::Operator, self.at + 1);
        self.expects_command = true;
        self.in_declaration = false;
    }

    fn take_here_documents(&mut self) {
        for delimiter in std::mem::take(&mut self.pending_delimiters) {
            let mut end = self.at;
            for line in self.text[self.at..].split_inclusive('\n') {
                end += line.len();
                if line.trim() == delimiter {
                    break;
                }
            }
            self.take(TokenKind::HereDocument, end);
        }
    }

    fn take_redirection(&mut self) {
        let candidates = self.text[self.at..].bytes().take(MAX_REDIRECTION_LENGTH);
        let length = candidates
            .take_while(|byte| b"<>&|-".contains(byte))
            .count();
        self.take(TokenKind::Argument, self.at + length);
        self.expects_command = false;
    }

    fn take_word(&mut self) {
        let end = word_end(self.text.as_bytes(), self.at);
        let word = &self.text[self.at..end];

        if let [.., previous] = &self.tokens[..]
            && matches!(previous.text, "<<" | "<<-")
        {
            let delimiter = word.replace(['\'', '"', '\\'], "");
            self.pending_delimiters.push(delimiter);
        }

        let kind = self.kind_of_word(word);
        if kind == TokenKind::Command {
            self.expects_command = BEFORE_A_COMMAND.contains(&word);
            self.in_declaration = matches!(word, "export" | "readonly" | "local");
        }
        self.take(kind, end);
    }

    fn kind_of_word(&self, word: &str) -> TokenKind {
        let may_assign = self.expects_command || self.in_declaration;
        let opens_bash_function = match &self.tokens[..] {
            [.., keyword, _name] => word == "{" && keyword.text == "function",
            _ => false,
        };

        if may_assign && assigned_name(word).is_some() {
            TokenKind::Assignment
        } else if self.expects_command || opens_bash_function {
            TokenKind::Command
        } else {
            TokenKind::Argument
        }
    }

    /// Makes a token of the text up to `end`, and moves on to there.
    fn take(&mut self, kind: TokenKind, end: usize) {
        self.tokens.push(Token {
            kind,
            text: &self.text[self.at..end],
            range: self.at..end,
        });
        self.at = end;
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    Unquoted,
    /// Inside double quotes or backquotes, where a single quote is a plain character.
    Quoted,
}

fn word_end(bytes: &[u8], mut at: usize) -> usize {
    while at < bytes.len() && !WORD_ENDS.contains(&bytes[at]) {
        at = piece_end(bytes, at, Quoting::Unquoted, 0);
    }
    at.min(bytes.len())
}

/// The end of the character, quotation or substitution that starts at `at`. It lies beyond the
/// text if that is never closed.
fn piece_end(bytes: &[u8], at: usize, quoting: Quoting, depth: usize) -> usize {
    if depth > MAX_NESTING {
        return at + 1;
    }

    match bytes[at..] {
        [b'\\', ..] => at + 2,
        [b'\'', ..] if quoting == Quoting::Unquoted => find_byte(bytes, at + 1, b'\'') + 1,
        [quote @ (b'"' | b'`'), ..] => enclosure_end(bytes, at + 1, quote, Quoting::Quoted, depth),
        [b'(', ..] => enclosure_end(bytes, at + 1, b')', Quoting::Unquoted, depth),
        [b'$', b'(', ..] => enclosure_end(bytes, at + 2, b')', Quoting::Unquoted, depth),
        [b'$', b'{', ..] => enclosure_end(bytes, at + 2, b'}', quoting, depth),
        _ => at + 1,
    }
}

/// Skips pieces up to and including the character `close`.
fn enclosure_end(bytes: &[u8], mut at: usize, close: u8, quoting: Quoting, depth: usize) -> usize {
    while at < bytes.len() && bytes[at] != close {
        // A bare parenthesis opens a nested piece only inside other parentheses.
        if bytes[at] == b'(' && close != b')' {
            at += 1;
        } else {
            at = piece_end(bytes, at, quoting, depth + 1);
        }
    }
    at + 1
}

/// The position of the first `wanted` from `start` on, or else the end.
fn find_byte(bytes: &[u8], start: usize, wanted: u8) -> usize {
    let distance = bytes[start..].iter().position(|byte| *byte == wanted);
    distance.map_or(bytes.len(), |distance| start + distance)
}
