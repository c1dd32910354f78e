//! Finds the names in shell code, and disarms assignments to some of them.

use super::tokens::{TokenKind, assigned_name, tokens};

/// Takes the values of disarmed assignments.
const DUMMY_VARIABLE: &str = "__cm_overridden";

/// Every word in `code` that could be the name of a variable or function, in quotes or not.
pub fn identifiers(code: &str) -> impl Iterator<Item = &str> {
    let can_start_name = |c: char| c.is_ascii_alphabetic() || c == '_';
    code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(move |word| word.starts_with(can_start_name))
}

/// `text`, with its plain assignments to the names that `is_pinned` accepts going to a dummy.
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
    use super::{identifiers, neutralize};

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
