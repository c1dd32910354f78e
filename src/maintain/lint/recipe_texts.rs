//! The text of a tree's recipe files, for the checks that search it.

use super::finding::{Finding, FindingKind};
use crate::recipe::{Role, Tree};
use crate::shell::script;
use crate::text;
use indexmap::IndexMap;

/// The files that loading sourced, less the helper library, and then the packages' vars files.
pub struct RecipeTexts {
    /// A file's name is relative to the tree.
    pub by_file: IndexMap<String, String>,
}

impl RecipeTexts {
    pub fn read(tree: &Tree) -> Self {
        let mut by_file = IndexMap::new();
        for file in tree.files.iter().filter(|file| file.role != Role::Library) {
            by_file.insert(file.shown().to_owned(), file.text.clone());
        }

        for package in tree.packages.values() {
            for file in &package.hooks.code.files {
                if !by_file.contains_key(file) {
                    let text = text::read(&tree.root.join(file)).unwrap_or_default();
                    by_file.insert(file.clone(), text);
                }
            }
        }
        Self { by_file }
    }

    /// Whether any file has this text anywhere, even in a comment.
    pub fn mention(&self, needle: &str) -> bool {
        self.by_file.values().any(|text| text.contains(needle))
    }

    pub fn count_identifier(&self, name: &str) -> usize {
        let texts = self.by_file.values();
        let identifiers = texts.flat_map(|text| script::identifiers(text));
        identifiers.filter(|word| *word == name).count()
    }

    /// A finding at the first line of code that has the identifier `name`, if any line has.
    pub fn finding_at(&self, name: &str, kind: FindingKind, message: String) -> Option<Finding> {
        for (file, text) in &self.by_file {
            if let Some(index) = text.lines().position(|line| has_identifier(line, name)) {
                return Some(Finding {
                    file: file.clone(),
                    line: Some(index + 1),
                    kind,
                    message,
                });
            }
        }
        None
    }
}

fn has_identifier(line: &str, name: &str) -> bool {
    if !line.contains(name) {
        return false;
    }
    let is_comment = line.trim_start().starts_with('#');
    !is_comment && script::identifiers(line).any(|word| word == name)
}
