//! Finds the names in shell code, and redirects assignments to chosen names.

use super::tokens::{TokenKind, assigned_name, tokens};
use crate::shell;

/// The variable that redirected assignments go to.
const DUMMY_VARIABLE: &str = "__cm_overridden";

/// Every word in `code` that could be the name of a variable or function, in quotes or not.
pub fn identifiers(code: &str) -> impl Iterator<Item = &str> {
    let can_start_name = |c: char| c.is_ascii_alphabetic() || c == '_';
    code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(move |word| word.starts_with(can_start_name))
}

/// The names that `code` puts together from text and variables, as in `build_${KIND}`. A variable
/// that `value_of` does not know leaves a `*` in the name.
pub fn computed_names(code: &str, value_of: &dyn Fn(&str) -> Option<String>) -> Vec<String> {
    let mut names = Vec::new();
    let mut name = PartialName::default();

    let mut rest = code;
    while let Some(first) = rest.chars().next() {
        let (text, after_text) = split_name(rest);
        if !text.is_empty() {
            name.text += text;
            name.has_text = true;
            rest = after_text;
        } else if let Some((variable, after)) = split_variable(rest) {
            name.text += &value_of(variable).unwrap_or_else(|| "*".into());
            name.has_variable = true;
            rest = after;
        } else {
            if first != '"' {
                names.extend(std::mem::take(&mut name).finish());
            }
            // Skip `\$`: `eval` expands it only after the name has been put together.
            let escaped = rest.strip_prefix("\\$");
            rest = escaped.unwrap_or(&rest[first.len_utf8()..]);
        }
    }
    names.extend(name.finish());
    names
}

#[derive(Default)]
struct PartialName {
    text: String,
    has_text: bool,
    has_variable: bool,
}

impl PartialName {
    fn finish(self) -> Option<String> {
        let could_be_name = shell::is_name(&self.text.replace('*', "_"));
        (self.has_text && self.has_variable && could_be_name).then_some(self.text)
    }
}

fn split_name(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    text.split_at(end.unwrap_or(text.len()))
}

/// The name in the `$name` or `${name}` that `text` starts with, and the text after that.
fn split_variable(text: &str) -> Option<(&str, &str)> {
    let (name, after) = match text.strip_prefix("${") {
        Some(inside) => {
            let (name, after_name) = split_name(inside);
            (name, after_name.strip_prefix('}')?)
        }
        None => split_name(text.strip_prefix('$')?),
    };
    (!name.is_empty()).then_some((name, after))
}

/// `text`, with each plain assignment redirected to a dummy variable if `is_pinned` accepts its
/// name.
pub fn neutralize(text: &str, is_pinned: impl Fn(&str) -> bool) -> String {
    let mut result = String::new();
    let mut copied_up_to = 0;
    let mut is_in_export = false;
    for token in tokens(text) {
        if matches!(token.kind, TokenKind::Command | TokenKind::Operator) {
            is_in_export = token.text == "export";
        }

        if token.kind == TokenKind::Assignment
            && let Some(name) = assigned_name(token.text)
            && is_pinned(name)
        {
            result += &text[copied_up_to..token.range.start];

            // The variable must still be exported, with the value that it has.
            if is_in_export {
                result += name;
                result += " ";
            }
            result += DUMMY_VARIABLE;
            copied_up_to = token.range.start + name.len();
        }
    }
    result + &text[copied_up_to..]
}

#[cfg(test)]
mod tests {
    use super::{computed_names, identifiers, neutralize};

    #[test]
    fn a_computed_name_has_both_text_and_variables() {
        let value_of = |name: &str| (name == "KIND").then(|| "host".to_owned());
        let code = r#"do_"${KIND}" $KIND a; eval echo \$V_$1 \${W_${KIND}_X}; cp "$x/é" ${y:-z}"#;
        assert_eq!(
            computed_names(code, &value_of),
            ["do_host", "V_*", "W_host_X"]
        );
    }

    #[test]
    fn a_word_that_starts_with_a_digit_is_no_identifier() {
        let names: Vec<&str> = identifiers("a=\"${_b1}é2c\" d").collect();
        assert_eq!(names, ["a", "_b1", "d"]);
    }

    #[test]
    fn every_name_of_an_export_stays_exported() {
        let text = neutralize("export B=1 C A=2 # export\nA=3", |name| name == "A");
        let expected = "export B=1 C A __cm_overridden=2 # export\n__cm_overridden=3";
        assert_eq!(text, expected);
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
