//! Evens out the white space in values that are lists of words.

use crate::fingerprint::tools::TOOL_VARIABLES;
use crate::named::Named;
use crate::recipe::Var;

/// Parts of the names of variables that are split at white space, by crossmill or by a shell.
const WORD_LIST_NAMES: [&str; 8] = [
    "FLAGS",
    "_ARGS",
    "_DISABLE",
    "CONFIG_CACHE",
    "INSTALL_FILES",
    "INSTALL_TARGET",
    "MAKE_SUBDIRS",
    "SAMPLES",
];

/// Whether the amount of white space between the variable's words means nothing.
pub(super) fn is_word_list(var: Var) -> bool {
    let name = var.name();
    let is_split_at_colons = name.ends_with("_LIST");
    let has_list_name = WORD_LIST_NAMES.iter().any(|part| name.contains(part));
    (has_list_name && !is_split_at_colons) || TOOL_VARIABLES.contains(&var)
}

/// `text` with one blank between its words. Quoted and escaped white space stays.
pub(super) fn even_out(text: &str) -> String {
    // Line breaks stay if the text may hold a comment, since a line break ends a comment.
    let keeps_lines = text.contains('#');

    let mut evened = String::with_capacity(text.len());
    let mut gap = None;
    let mut open_quote = None;
    let mut is_escaped = false;
    for c in text.trim().chars() {
        if c.is_whitespace() && open_quote.is_none() && !is_escaped {
            let ends_line = keeps_lines && (c == '\n' || gap == Some('\n'));
            gap = Some(if ends_line { '\n' } else { ' ' });
            continue;
        }

        evened.extend(gap.take());
        evened.push(c);
        if open_quote == Some(c) && !is_escaped {
            open_quote = None;
        } else if open_quote.is_none() && !is_escaped && matches!(c, '"' | '\'') {
            open_quote = Some(c);
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    evened
}

#[cfg(test)]
mod tests {
    use super::even_out;

    #[test]
    fn white_space_stays_only_where_it_means_something() {
        assert_eq!(even_out("\n\t-a \n\t\t-b  "), "-a -b");
        assert_eq!(even_out("-DA=\"x  y\"   'p  q'"), "-DA=\"x  y\" 'p  q'");
        assert_eq!(even_out("a  # b \n\n  c"), "a # b\nc");
    }
}
