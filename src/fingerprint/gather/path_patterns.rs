//! Reads shell code and values for the paths of the tree that they may stand for.
//!
//! A variable whose value is known is replaced by it. Whatever only a running shell could work out
//! becomes `*`, so that a pattern matches more files than the build uses, but not fewer.

use super::files::ROOT_VARIABLE;

/// The placeholder for the tree's directory, whose real path may hold blanks and wildcards.
const TREE: &str = "\u{1}";

/// The characters, besides white space, that end a path in a command or an install spec.
const PATH_ENDS: &str = "=;:,'<>|&()`\u{1}";

/// The deepest nesting of `${…}` that is expanded.
const MAX_NESTING: usize = 16;

/// A text with its variables replaced.
pub(super) struct ExpandedText(String);

/// Replaces the tree's path and the variables in a text.
pub(super) struct PathExpander<'a> {
    /// The tree's directory.
    pub root: &'a str,
    /// Gives the value of a shell variable, if it is known.
    pub value_of: &'a dyn Fn(&str) -> Option<String>,
}

impl PathExpander<'_> {
    pub fn expand(&self, text: &str) -> ExpandedText {
        ExpandedText(self.expand_nested(&replace_folder(text, self.root, TREE), 0))
    }

    /// Replaces each expansion in `text`. The text inside an expansion may name paths too, so it is
    /// appended on separate lines.
    fn expand_nested(&self, text: &str, depth: usize) -> String {
        let mut expanded = String::new();
        let mut nested = String::new();

        let mut rest = text;
        while let Some(start) = rest.find(['$', '%']) {
            expanded.push_str(&rest[..start]);
            let (expansion, after) = split_expansion(&rest[start..]);
            expanded.push_str(&self.replacement(expansion));

            let inside = expansion.get(2..).unwrap_or_default();
            let may_name_path = inside.contains('$') || inside.contains(TREE);
            if may_name_path && depth < MAX_NESTING {
                nested.push('\n');
                nested.push_str(&self.expand_nested(inside.trim_end_matches('}'), depth + 1));
            }
            rest = after;
        }
        expanded + rest + &nested
    }

    fn replacement(&self, expansion: &str) -> String {
        if let Some(glob) = expansion.strip_prefix("%<") {
            return glob.trim_end_matches('>').into();
        }

        let body = match expansion {
            "$" | "%" => return expansion.into(),
            "%[_name]" => "PKG_NAME",
            "%[_target]" => "PKG_TARGET",
            "%[_version]" => "PKG_VERSION",
            _ => expansion.trim_start_matches(['$', '{']),
        };
        let (name, operation) = body.split_at(name_length(body));
        if name == ROOT_VARIABLE {
            return TREE.into();
        }

        // `$PWD` counts as unknown: the tree was loaded in its own directory, but a hook runs in
        // the build directory.
        let is_plain = matches!(operation, "" | "}") || operation.starts_with([':', '?']);
        let is_known = is_plain && !operation.starts_with(":+") && !name.ends_with("PWD");
        match (self.value_of)(name) {
            Some(value) if is_known && !value.is_empty() => replace_folder(&value, self.root, TREE),
            _ => "*".into(),
        }
    }
}

impl ExpandedText {
    /// A pattern, relative to the tree, for each path that starts with the tree's directory. The
    /// tree's directory itself gives an empty pattern.
    pub fn tree_patterns(&self) -> Vec<String> {
        let mut patterns = Vec::new();
        for after_tree in self.0.split(TREE).skip(1) {
            let word = after_tree.split(ends_path).next().unwrap_or_default();
            patterns.push(unquote(word));

            // Inside quotes, a path may hold blanks.
            if let Some((quoted, _)) = after_tree.split_once(['"', '\''])
                && quoted.len() > word.len()
                && !quoted.contains('\n')
            {
                patterns.push(unquote(quoted));
            }
        }
        patterns
    }

    /// Every word that could be a relative path, or follows a directory that is not known.
    pub fn relative_patterns(&self) -> Vec<String> {
        let mut patterns = Vec::new();
        for word in self.0.split(|c| c != '\u{1}' && ends_path(c)) {
            let word = word.replace('"', "");
            let path = word.trim_start_matches("*/").trim_start_matches("./");
            if path.starts_with(char::is_alphanumeric) {
                patterns.push(path.into());
            }
        }
        patterns
    }
}

/// Replaces the path `folder` wherever it is not merely the start of a longer name.
pub(super) fn replace_folder(text: &str, folder: &str, replacement: &str) -> String {
    let continues_name = |c: char| c.is_alphanumeric() || "-_.+".contains(c);

    let mut pieces = text.split(folder);
    let mut replaced = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        if piece.starts_with(continues_name) {
            replaced.push_str(folder);
        } else {
            replaced.push_str(replacement);
        }
        replaced.push_str(piece);
    }
    replaced
}

fn ends_path(c: char) -> bool {
    c.is_whitespace() || PATH_ENDS.contains(c)
}

fn unquote(path: &str) -> String {
    path.replace('"', "").trim_matches('/').into()
}

/// Splits a text that starts with `$` or `%` into its first expansion and the rest.
fn split_expansion(text: &str) -> (&str, &str) {
    let (open, close) = match text.as_bytes() {
        [b'$', b'{', ..] => ('{', '}'),
        [b'$', b'(', ..] => ('(', ')'),
        [b'%', b'[', ..] => ('[', ']'),
        [b'%', b'<', ..] => ('<', '>'),
        [b'$', ..] => return text.split_at(1 + name_length(&text[1..])),
        _ => return text.split_at(1),
    };

    let mut depth = 0;
    for (position, c) in text.char_indices() {
        if c == open {
            depth += 1;
        } else if c == close {
            depth -= 1;
            if depth == 0 {
                return text.split_at(position + 1);
            }
        }
    }
    text.split_at(1)
}

fn name_length(text: &str) -> usize {
    let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    text.bytes().take_while(is_in_name).count()
}

#[cfg(test)]
mod tests {
    use super::PathExpander;

    #[test]
    fn what_is_not_known_becomes_a_wildcard() {
        let value_of = |name: &str| match name {
            "KIND" => Some("host".to_owned()),
            "ETC" => Some("/my tree/etc".to_owned()),
            _ => None,
        };
        let expander = PathExpander {
            root: "/my tree",
            value_of: &value_of,
        };

        let cases = [
            (
                "cp ${MIDIPIX_BUILD_PWD}/etc/${KIND}.conf x",
                "etc/host.conf",
            ),
            ("cp \"$ETC\"/$name.${KIND%t} x", "etc/*.*"),
            ("x=$(cat $ETC/a)", "etc/a"),
            (":/my tree/etc/%<*.h>=/my tree2/b", "etc/*.h"),
        ];
        for (text, pattern) in cases {
            assert_eq!(expander.expand(text).tree_patterns(), [pattern], "{text}");
        }
    }
}
