//! Finds calls such as `name(…)` in the languages of CMake, Meson and autoconf.
//!
//! Nothing is evaluated: a variable stays as it is written, and every branch counts.

use std::cmp::Reverse;

/// A call that has not ended within this many bytes is cut off there.
const MAX_CALL_BYTES: usize = 4096;

const QUOTES: [char; 4] = ['\'', '"', '[', ']'];

/// The words that open a condition in CMake, Meson, make and the shell.
const IF_WORDS: [&str; 6] = ["if", "ifdef", "ifeq", "ifndef", "ifneq", "case"];

const CONDITIONAL_MACROS: [&str; 5] = [
    "AS_IF",
    "AS_CASE",
    "AM_COND_IF",
    "AC_ARG_ENABLE",
    "AC_ARG_WITH",
];

/// What stands between a call's parentheses.
#[derive(Clone, Copy)]
pub struct Call<'a>(&'a str);

/// The calls of `function`, whatever the case of its letters.
pub fn calls<'a>(code: &'a str, function: &str) -> Vec<Call<'a>> {
    let mut found = Vec::new();
    for (at, _) in code.match_indices('(') {
        let before = code[..at].trim_end_matches([' ', '\t']);
        let name_start = before.trim_end_matches(is_name_char).len();

        if before[name_start..].eq_ignore_ascii_case(function) {
            found.push(Call(up_to_closing_parenthesis(&code[at + 1..])));
        }
    }
    found
}

/// Drops each line that is a comment, and each comment that follows code after a blank.
pub fn without_comments(code: &str) -> String {
    let mut kept = String::new();
    for line in code.lines() {
        let start = line.trim_start();
        if start.starts_with('#') || start.starts_with("dnl") {
            continue;
        }
        kept += line.split(" # ").next().unwrap_or_default();
        kept.push('\n');
    }
    kept
}

/// Drops what stands between each `if` and its end, and in autoconf's conditional macros.
pub fn without_conditionals(code: &str) -> String {
    let mut kept = String::new();
    let mut depth = 0_usize;
    for line in code.lines() {
        let mut words = line
            .split(|c| !is_name_char(c))
            .filter(|word| !word.is_empty());
        let first_word = words.next().unwrap_or_default().to_lowercase();
        let last_word = words.next_back().unwrap_or_default();

        if IF_WORDS.contains(&first_word.as_str()) {
            depth += 1;
        }
        if depth == 0 {
            kept += &format!("{line}\n");
        }
        if matches!(first_word.as_str(), "endif" | "fi" | "esac") || last_word == "fi" {
            depth = depth.saturating_sub(1);
        }
    }

    let mut bodies = Vec::new();
    for name in CONDITIONAL_MACROS {
        bodies.extend(
            calls(&kept, name)
                .iter()
                .map(|call| format!("({})", call.0)),
        );
    }

    // Removes the longest bodies first, so that an outer macro goes before the macros in it.
    bodies.sort_by_key(|body| Reverse(body.len()));
    for body in bodies {
        kept = kept.replace(&body, "()");
    }
    kept
}

impl<'a> Call<'a> {
    /// CMake's arguments: separated by white space, unless that is in quotes.
    pub fn words(self) -> Vec<&'a str> {
        let mut words = Vec::new();
        for (index, part) in self.0.split('"').enumerate() {
            let is_quoted = index % 2 == 1;
            if is_quoted {
                words.push(part);
            } else {
                words.extend(part.split_whitespace());
            }
        }
        words
    }

    /// The word that follows one of CMake's keywords.
    pub fn word_after(self, keyword: &str) -> Option<&'a str> {
        let mut rest = self.words().into_iter().skip_while(|word| *word != keyword);
        rest.nth(1)
    }

    /// One of autoconf's or Meson's arguments, without its quotes. Empty if there is none.
    pub fn argument(self, index: usize) -> &'a str {
        unquote(self.arguments().get(index).copied().unwrap_or_default())
    }

    /// The value of Meson's argument `name: value`, without its quotes.
    pub fn keyword(self, name: &str) -> Option<&'a str> {
        for argument in self.arguments() {
            if let Some((key, value)) = argument.split_once(':')
                && key.trim() == name
            {
                return Some(unquote(value));
            }
        }
        None
    }

    /// Splits at each comma that is outside all brackets and strings.
    fn arguments(self) -> Vec<&'a str> {
        let mut depth = 0;
        let mut is_in_string = false;

        let is_separator = |c: char| {
            match c {
                '\'' => is_in_string = !is_in_string,
                '(' | '[' if !is_in_string => depth += 1,
                ')' | ']' if !is_in_string => depth -= 1,
                _ => {}
            }
            c == ',' && depth == 0 && !is_in_string
        };
        self.0.split(is_separator).collect()
    }
}

fn up_to_closing_parenthesis(rest: &str) -> &str {
    let mut depth = 0;
    for (at, c) in rest.char_indices() {
        if (c == ')' && depth == 0) || at > MAX_CALL_BYTES {
            return &rest[..at];
        }
        match c {
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
    }
    rest
}

fn unquote(argument: &str) -> &str {
    argument.trim_matches(|c: char| c.is_whitespace() || QUOTES.contains(&c))
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}
