//! Splits shell code into its functions and the rest, with comments and layout dropped.
//!
//! Stored fingerprints hold digests of the text that this produces. Any change in it, even of a
//! blank, rebuilds every package that has a hook.

use super::tokens::{Token, TokenKind, tokens};
use indexmap::IndexMap;

/// The code of each function, by its name.
pub type Functions = IndexMap<String, String>;

/// The commands whose effect outlasts the function that runs them, and shows in no variable.
const SHELL_CHANGING_COMMANDS: [&str; 5] = [".", "alias", "source", "ulimit", "umask"];

/// A shell file as its functions and its top level.
#[derive(Debug, Default, Clone)]
pub struct Outline {
    pub functions: Functions,
    /// The code outside of functions.
    pub top_level: String,
    /// Whether the top level does more than set variables.
    pub runs_commands: bool,
}

impl Outline {
    pub fn of(text: &str) -> Self {
        let tokens = tokens(text);
        let mut outline = Self::default();

        let mut rest = &tokens[..];
        while let Some(token) = rest.first() {
            if let Some(definition) = function_at_start(rest) {
                let code = code_of(&rest[1..definition.token_count]);
                outline.functions.insert(definition.name.into(), code);
                rest = &rest[definition.token_count..];
            } else {
                outline.runs_commands |= token.kind == TokenKind::Command && token.text != ":";
                push_token(&mut outline.top_level, token);
                rest = &rest[1..];
            }
        }
        outline
    }

    /// Adds the outline of a file that is sourced later.
    pub fn append(&mut self, later: Outline) {
        self.functions.extend(later.functions);
        self.top_level += &later.top_level;
        self.runs_commands |= later.runs_commands;
    }
}

/// Whether one of the [`Functions`] may change its shell's state beyond variables and the current
/// directory, for example by defining another function.
pub fn changes_its_shell(function_code: &str) -> bool {
    let body = function_code.trim_start_matches("( ) ");
    let is_changing = |token: &Token| {
        token.kind == TokenKind::Command && SHELL_CHANGING_COMMANDS.contains(&token.text)
    };
    body.contains(" ( ) ") || tokens(body).iter().any(is_changing)
}

fn code_of(tokens: &[Token]) -> String {
    let mut code = String::new();
    for token in tokens {
        push_token(&mut code, token);
    }
    code
}

/// Appends a token and a blank. A line's end is written as `;`, and only after a command.
fn push_token(code: &mut String, token: &Token) {
    if !matches!(token.text, "\n" | ";") {
        code.push_str(token.text);
        code.push(' ');
        return;
    }

    let needs_no_separator = ["; ", "{ ", ") "].iter().any(|end| code.ends_with(end));
    if !code.is_empty() && !needs_no_separator {
        code.push_str("; ");
    }
}

struct FunctionDefinition<'a> {
    name: &'a str,
    token_count: usize,
}

/// Recognises `name() BODY`, `function name() BODY` and `function name BODY`.
fn function_at_start<'a>(tokens: &[Token<'a>]) -> Option<FunctionDefinition<'a>> {
    let text_at = |index: usize| tokens.get(index).map(|token| token.text);
    if tokens.first()?.kind != TokenKind::Command {
        return None;
    }

    let has_keyword = text_at(0) == Some("function");
    let name_index = if has_keyword { 1 } else { 0 };
    let name = text_at(name_index)?;

    let mut body_start = name_index + 1;
    if text_at(body_start) == Some("(") && text_at(body_start + 1) == Some(")") {
        body_start += 2;
    } else if !has_keyword {
        return None;
    }
    while text_at(body_start) == Some("\n") {
        body_start += 1;
    }

    let token_count = body_start + body_length(&tokens[body_start..])?;
    Some(FunctionDefinition { name, token_count })
}

/// The number of tokens in the `{ … }` or `( … )` that `tokens` starts with.
fn body_length(tokens: &[Token]) -> Option<usize> {
    let open = tokens.first()?.text;
    let close = match open {
        "{" => "}",
        "(" => ")",
        _ => return None,
    };

    let mut depth = 1;
    for (index, token) in tokens.iter().enumerate().skip(1) {
        // The brace in `echo }` closes nothing.
        if token.kind == TokenKind::Argument {
            continue;
        }

        if token.text == open {
            depth += 1;
        } else if token.text == close {
            depth -= 1;
        }
        if depth == 0 {
            return Some(index + 1);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::Outline;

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
}
