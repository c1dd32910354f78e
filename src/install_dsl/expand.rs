//! Turns a spec's words into text: parameters, pattern removal, and the items that a glob matches.

use super::error::ExpansionError;
use super::spec::{MAX_DEPTH, ParameterExpression, WordPart, has_glob};
use super::word_parser::{WordParser, WordPosition};
use crate::shell::pattern;
use crate::spelling::unknown;
use indexmap::IndexMap;
use std::path::Path;
use std::slice;

/// The limit on an expansion's length. No path is longer, and parameters that expand each other
/// could otherwise grow without end.
const MAX_LENGTH: usize = 16 * 1024;
const MAX_EXPRESSIONS: usize = 4096;

/// Evaluates the words of one spec.
pub struct Expander<'a> {
    parameters: &'a IndexMap<String, String>,
    /// The path that the spec is working on, once known.
    item: Option<&'a str>,
    expressions_evaluated: usize,
}

/// What the result of an expansion is used as.
#[derive(Clone, Copy)]
enum ExpandAs {
    Text,
    /// The values of parameters are escaped, so that they match only themselves.
    Pattern,
}

impl<'a> Expander<'a> {
    pub fn new(parameters: &'a IndexMap<String, String>, item: Option<&'a str>) -> Self {
        Self {
            parameters,
            item,
            expressions_evaluated: 0,
        }
    }

    pub fn text(&mut self, word: &[WordPart]) -> Result<String, ExpansionError> {
        self.expand(word, ExpandAs::Text, 0)
    }

    /// The paths that a word stands for: the matches below `base` if it has a glob, else itself.
    pub fn items(&mut self, word: &[WordPart], base: &Path) -> Result<Vec<String>, ExpansionError> {
        if !has_glob(word) {
            return Ok(vec![self.text(word)?]);
        }

        let mut glob = String::new();
        for part in word {
            glob += &match part {
                WordPart::Glob(inner) => self.expand(inner, ExpandAs::Pattern, 0)?,
                _ => pattern::escape(&self.text(slice::from_ref(part))?),
            };
        }

        let paths = pattern::expand(base, &glob)
            .map_err(|error| ExpansionError::at(0, format!("{error:#}")))?;
        let items = paths.iter().map(|path| path.to_string_lossy().into_owned());
        Ok(items.collect())
    }

    fn expand(
        &mut self,
        word: &[WordPart],
        purpose: ExpandAs,
        depth: usize,
    ) -> Result<String, ExpansionError> {
        let mut expanded = String::new();
        for part in word {
            match part {
                WordPart::Literal(text) => expanded += text,
                WordPart::Glob(_) => {
                    let cause = "only one side of a spec can have a `%<…>` pattern";
                    return Err(ExpansionError::at(0, cause));
                }
                WordPart::Expression(expression) => {
                    self.count_towards_limits(expression, depth, expanded.len())?;
                    let value = self.evaluate(expression, depth)?;
                    match purpose {
                        ExpandAs::Text => expanded += &value,
                        ExpandAs::Pattern => expanded += &pattern::escape(&value),
                    }
                }
            }
        }
        Ok(expanded)
    }

    fn count_towards_limits(
        &mut self,
        expression: &ParameterExpression,
        depth: usize,
        length_so_far: usize,
    ) -> Result<(), ExpansionError> {
        self.expressions_evaluated += 1;
        let is_runaway = depth > MAX_DEPTH
            || length_so_far > MAX_LENGTH
            || self.expressions_evaluated > MAX_EXPRESSIONS;
        if is_runaway {
            let cause = format!("`{}` expands without end", expression.name);
            return Err(ExpansionError::at(expression.column, cause));
        }
        Ok(())
    }

    fn evaluate(
        &mut self,
        expression: &ParameterExpression,
        depth: usize,
    ) -> Result<String, ExpansionError> {
        // A parameter's value is not part of the spec's text, so an error in it is marked at the
        // expression that asked for it.
        let error_here = |cause: String| ExpansionError::at(expression.column, cause);

        let mut value = self
            .look_up(&expression.name)
            .map_err(error_here)?
            .to_owned();
        if expression.expands_value {
            let word = WordParser::new(&value)
                .word(WordPosition::Last)
                .map_err(|error| error_here(error.problem.to_string()))?;
            value = self
                .expand(&word, ExpandAs::Text, depth + 1)
                .map_err(|error| error_here(error.cause))?;
        }

        for removal in &expression.removals {
            let pattern = self.expand(&removal.pattern, ExpandAs::Pattern, depth + 1)?;
            value = removal.operator.apply(&pattern, &value).into();
        }
        Ok(value)
    }

    /// `ITEM` is the path that the spec is working on, `FNAME` its file name and `DNAME` its
    /// directory. The caller gives all other parameters.
    fn look_up(&self, name: &str) -> Result<&str, String> {
        if !matches!(name, "ITEM" | "FNAME" | "DNAME") {
            let known_names = self.parameters.keys().map(String::as_str);
            return match self.parameters.get(name) {
                Some(value) => Ok(value),
                None => Err(unknown("parameter", name, known_names)),
            };
        }

        let Some(item) = self.item else {
            return Err(format!("{name} has no item to refer to here"));
        };
        let item = item.trim_end_matches('/');
        let (directory, file_name) = item.rsplit_once('/').unwrap_or((".", item));
        Ok(match name {
            "FNAME" => file_name,
            "DNAME" => directory,
            _ => item,
        })
    }
}
