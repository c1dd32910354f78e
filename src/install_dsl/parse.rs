//! Splits a list into specs, and parses each in the old or the new syntax.

use super::error::{SpecError, SpecSyntaxError, SyntaxProblem};
use super::spec::{Operation, Spec, SpecWord, WordPart};
use super::word_parser::{WordParser, WordPosition};

/// The two generations of the language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpecSyntax {
    /// The syntax of `INSTALL_FILES`: no globs, expressions or escapes.
    Old,
    /// The syntax of `INSTALL_FILES_V2`.
    New,
}

impl SpecSyntax {
    /// Detects a list's syntax. It is the old syntax, unless the list uses a feature of the new
    /// syntax.
    pub fn of(list: &str) -> Self {
        let is_new = match parse(list, Self::New, None) {
            Ok(specs) => specs.iter().any(needs_new_syntax),
            Err(_) => has_expansion(list),
        };
        if is_new { Self::New } else { Self::Old }
    }
}

/// Parses a whole list at once, so that a mistake in its last spec changes no file.
///
/// Each character of `separators` ends a spec. Without them, any white space does, and a comment
/// runs to the end of its line.
pub fn parse(
    list: &str,
    syntax: SpecSyntax,
    separators: Option<&str>,
) -> Result<Vec<Spec>, SpecError> {
    let texts = match separators {
        Some(separators) => split_at_separators(list, separators),
        None => split_at_white_space(list),
    };
    texts
        .into_iter()
        .map(|text| parse_spec(text, syntax).map_err(|error| error.in_spec(text)))
        .collect()
}

fn split_at_separators<'a>(list: &'a str, separators: &str) -> Vec<&'a str> {
    list.split(|c| separators.contains(c))
        .map(str::trim)
        .filter(|text| !text.is_empty() && !text.starts_with('#'))
        .collect()
}

fn split_at_white_space(list: &str) -> Vec<&str> {
    let mut texts = Vec::new();
    for line in list.lines() {
        let words = line.split_whitespace();
        texts.extend(words.take_while(|word| !word.starts_with('#')));
    }
    texts
}

fn parse_spec(text: &str, syntax: SpecSyntax) -> Result<Spec, SpecSyntaxError> {
    let spec = match syntax {
        SpecSyntax::Old => parse_old_spec(text)?,
        SpecSyntax::New => parse_new_spec(text)?,
    };

    if spec.left.is_empty() && !spec.operation.is_unary() {
        let equals_sign = text.find('=').unwrap_or(0);
        return Err(SyntaxProblem::EmptyLeftSide.at(equals_sign));
    }
    if spec.right.is_empty() && !spec.operation.is_transfer() {
        return Err(SyntaxProblem::EmptyRightSide.at(text.len()));
    }
    Ok(spec)
}

fn parse_old_spec(text: &str) -> Result<Spec, SpecSyntaxError> {
    let spec = |operation, left, right| Spec {
        text: text.into(),
        may_fail: false,
        operation,
        left: literal_word(left),
        right: literal_word(right),
    };

    // Only a removal may leave out its `=`.
    if let Some(path) = text.strip_prefix('-') {
        let path = path.strip_prefix('=').unwrap_or(path);
        return Ok(spec(Operation::Remove, "", path));
    }
    let Some((left, right)) = text.split_once('=') else {
        return Err(SyntaxProblem::NoEqualsSign.at(text.len()));
    };

    // A copy has no symbol, so `m` and `o` may also be the first letter of a source's path.
    Ok(match left.split_at_checked(1) {
        Some(("/", "")) => spec(Operation::MakeDir, "", right),
        Some(("!", source)) => spec(Operation::Move, source, right),
        Some(("@", target)) => spec(Operation::Link, target, right),
        Some(("m", mode)) if is_octal_mode(mode) => spec(Operation::Mode, mode, right),
        Some(("o", owner)) if !owner.contains('/') => spec(Operation::Owner, owner, right),
        _ => spec(Operation::Copy, left, right),
    })
}

fn is_octal_mode(text: &str) -> bool {
    text.len() == 4 && text.chars().all(|c| c.is_digit(8))
}

fn literal_word(text: &str) -> SpecWord {
    if text.is_empty() {
        return SpecWord::new();
    }
    vec![WordPart::Literal(text.into())]
}

fn parse_new_spec(text: &str) -> Result<Spec, SpecSyntaxError> {
    let mut parser = WordParser::new(text);
    let mut may_fail = false;
    while parser.consume("?") {
        may_fail = true;
    }

    // An example in midipix_build's manual copies with `?` and no operation symbol.
    let operation = if may_fail && parser.peek() == Some('%') {
        Operation::Copy
    } else {
        parser.operation()?
    };

    let left = if operation.is_unary() {
        SpecWord::new()
    } else {
        parser.word(WordPosition::BeforeEquals)?
    };
    if !parser.consume("=") {
        return Err(parser.error(SyntaxProblem::NoEqualsSign));
    }
    let right = parser.word(WordPosition::Last)?;

    Ok(Spec {
        text: text.into(),
        may_fail,
        operation,
        left,
        right,
    })
}

/// Whether a spec that parses in the new syntax can only have been meant in it.
fn needs_new_syntax(spec: &Spec) -> bool {
    let text = &spec.text;
    let has_number = text[1..].starts_with(|c: char| c.is_ascii_digit());
    let has_new_operation = match spec.operation {
        Operation::Touch => true,
        Operation::Mode | Operation::TouchAt => has_number,
        _ => false,
    };

    has_new_operation
        || text.starts_with(['?', ':', '+'])
        || has_expansion(text)
        || text.contains("\\=")
}

fn has_expansion(text: &str) -> bool {
    text.contains("%<") || text.contains("%[")
}

#[cfg(test)]
mod tests {
    use super::{Operation, SpecSyntax, parse};

    #[test]
    fn an_old_spec_is_a_copy_unless_it_looks_like_nothing_else() {
        let specs = parse("m0755=a man/x=b oroot=c opt/x=d -e", SpecSyntax::Old, None).unwrap();
        let operations: Vec<Operation> = specs.iter().map(|spec| spec.operation).collect();
        let expected = [
            Operation::Mode,
            Operation::Copy,
            Operation::Owner,
            Operation::Copy,
            Operation::Remove,
        ];
        assert_eq!(operations, expected);
    }

    #[test]
    fn an_error_is_marked_by_characters_and_not_bytes() {
        let error = parse(":é=%[]", SpecSyntax::New, None).unwrap_err();
        assert_eq!(
            error.to_string(),
            "expected a parameter's name\n  :é=%[]\n       ^"
        );
    }
}
