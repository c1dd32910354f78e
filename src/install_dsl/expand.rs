//! Turns a spec's words into text: parameters, pattern removal, and the items that a glob matches.

use super::parse;
use super::parse::{MAX_DEPTH, Piece, Word};
use crate::shell::pattern;
use crate::spelling::unknown;
use indexmap::IndexMap;
use std::cell::Cell;
use std::path::Path;

/// No path is longer, and parameters that evaluate each other could otherwise double without end.
const MAX_LENGTH: usize = 16 * 1024;
const MAX_EXPRESSIONS: usize = 4096;

/// A column and a cause.
pub type Mistake = (usize, String);

pub struct Expander<'a> {
    parameters: &'a IndexMap<String, String>,
    /// The path that the spec is working on, once known.
    item: Option<&'a str>,
    evaluated: Cell<usize>,
}

pub fn has_glob(word: &Word) -> bool {
    word.iter().any(|piece| matches!(piece, Piece::Glob(_)))
}

impl<'a> Expander<'a> {
    pub fn new(parameters: &'a IndexMap<String, String>, item: Option<&'a str>) -> Self {
        Self {
            parameters,
            item,
            evaluated: Cell::new(0),
        }
    }

    pub fn text(&self, word: &Word) -> Result<String, Mistake> {
        self.expand(word, false, 0)
    }

    /// The paths that a word stands for: the matches below `base` if it has a glob, else itself.
    pub fn items(&self, word: &Word, base: &Path) -> Result<Vec<String>, Mistake> {
        if !has_glob(word) {
            return Ok(vec![self.text(word)?]);
        }
        let mut glob = String::new();
        for piece in word {
            match piece {
                Piece::Glob(inner) => glob += &self.expand(inner, true, 0)?,
                other => glob += &pattern::escape(&self.text(&vec![other.clone()])?),
            }
        }
        let paths = pattern::expand(base, &glob).map_err(|error| (0, format!("{error:#}")))?;
        Ok(paths
            .iter()
            .map(|path| path.to_string_lossy().into_owned())
            .collect())
    }

    fn expand(&self, word: &Word, is_pattern: bool, depth: usize) -> Result<String, Mistake> {
        let mut out = String::new();
        for piece in word {
            match piece {
                Piece::Text(text) => out += text,
                Piece::Glob(_) => {
                    return Err((
                        0,
                        "only one side of a spec can have a `%<…>` pattern".into(),
                    ));
                }
                Piece::Expression {
                    again,
                    name,
                    cuts,
                    column,
                } => {
                    let mistake = |cause: String| (*column, cause);
                    self.evaluated.set(self.evaluated.get() + 1);
                    if depth > MAX_DEPTH
                        || out.len() > MAX_LENGTH
                        || self.evaluated.get() > MAX_EXPRESSIONS
                    {
                        return Err(mistake(format!("`{name}` expands without end")));
                    }
                    let mut value = self.parameter(name).map_err(mistake)?.to_owned();
                    if *again {
                        let inner = parse::word(&value).map_err(mistake)?;
                        value = self
                            .expand(&inner, false, depth + 1)
                            .map_err(|(_, cause)| mistake(cause))?;
                    }
                    for (cut, glob) in cuts {
                        value = cut
                            .apply(&self.expand(glob, true, depth + 1)?, &value)
                            .into();
                    }
                    out += &if is_pattern {
                        pattern::escape(&value)
                    } else {
                        value
                    };
                }
            }
        }
        Ok(out)
    }

    fn parameter(&self, name: &str) -> Result<&str, String> {
        let item = || {
            self.item
                .map(|item| item.trim_end_matches('/'))
                .ok_or(format!("{name} has no item to refer to here"))
        };
        match name {
            "ITEM" => item(),
            "FNAME" => item().map(|item| item.rsplit_once('/').map_or(item, |(_, file)| file)),
            "DNAME" => item().map(|item| item.rsplit_once('/').map_or(".", |(folder, _)| folder)),
            _ => self
                .parameters
                .get(name)
                .map(String::as_str)
                .ok_or_else(|| {
                    unknown(
                        "parameter",
                        name,
                        self.parameters.keys().map(String::as_str),
                    )
                }),
        }
    }
}
