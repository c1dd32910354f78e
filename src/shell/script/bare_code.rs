//! Takes the comments and the layout out of a whole script.
//!
//! Stored fingerprints hold digests of the text that this produces.

use super::tokens::tokens;

const SHELLS: [&str; 6] = ["sh", "ash", "bash", "dash", "ksh", "mksh"];

/// The start of bash's `$'…'`. A quote may be escaped inside it, which the tokenizer cannot follow.
const ESCAPING_QUOTE: &str = "$'";

/// The script without its comments and layout. `None` if it is in another language, or if its
/// comments cannot be found for certain.
pub fn bare_code(script: &str) -> Option<String> {
    let first_line = script.lines().next().unwrap_or_default();
    let interpreter = first_line.strip_prefix("#!");
    let may_escape_quote = script.contains(ESCAPING_QUOTE) && script.contains("\\'");
    if may_escape_quote || interpreter.is_some_and(|line| !names_shell(line)) {
        return None;
    }

    let mut code = format!("{}\n", interpreter.unwrap_or_default());
    let mut previous_end = 0;
    for token in tokens(script) {
        let is_at_line_start = code.ends_with('\n');
        let ends_line = token.text == "\n";
        // `2>x` is not `2 >x`, so a gap counts, though not its width.
        if token.range.start > previous_end && !is_at_line_start && !ends_line {
            code.push(' ');
        }
        if !(ends_line && is_at_line_start) {
            code.push_str(token.text);
        }
        previous_end = token.range.end;
    }
    Some(code.trim_end_matches('\n').into())
}

fn names_shell(interpreter_line: &str) -> bool {
    let mut words = interpreter_line.split([' ', '\t', '/']);
    words.any(|word| SHELLS.contains(&word))
}

#[cfg(test)]
mod tests {
    use super::bare_code;

    #[test]
    fn only_comments_and_layout_are_dropped() {
        let plain = bare_code("#!/bin/sh -e\nmake a\ncat <<E\n# text\nE\n");
        let spread = "#!/bin/sh -e\n# why\n\n  make \\\n  a # it's\ncat <<E\n# text\nE\n# end";
        assert_eq!(bare_code(spread), plain);

        assert_ne!(bare_code("#!/bin/sh\nmake a\ncat <<E\n# text\nE\n"), plain);
        assert_ne!(
            bare_code("#!/bin/sh -e\nmake a\ncat <<E\n# more\nE\n"),
            plain
        );
        assert_ne!(bare_code("a 2>x"), bare_code("a 2 >x"));
        assert_eq!(bare_code("#!/usr/bin/python3\n"), None);
    }
}
