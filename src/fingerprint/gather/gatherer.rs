//! One package's inputs, while they are being collected.

use super::defaults::TreeDefaults;
use crate::fingerprint::digest_cache::DigestCache;
use crate::fingerprint::edition::Edition;
use crate::fingerprint::inputs::Inputs;
use crate::recipe::{Package, Step, Tree};
use std::collections::HashSet;
use std::path::PathBuf;

/// The files beside this one give it a method for each kind of input.
pub(super) struct Gatherer<'a> {
    pub tree: &'a Tree,
    pub package: &'a Package,
    pub digests: &'a DigestCache,
    pub defaults: &'a TreeDefaults,
    pub edition: Edition,
    pub inputs: Inputs,
    /// The values and shell code that may name files of the tree, each with the step that uses it.
    pub naming_texts: Vec<(Step, String)>,
    /// The links to folders that were met in folders, each with the step that uses it.
    pub folder_links: Vec<(Step, PathBuf)>,
    /// The files that have been searched for what they name, each with the step that uses it.
    pub read_scripts: HashSet<(Step, PathBuf)>,
}

impl Gatherer<'_> {
    pub fn is_portable(&self) -> bool {
        self.edition == Edition::Portable
    }

    /// The text with the user's own directories as this edition spells them.
    pub fn with_dirs_spelt(&self, text: String) -> String {
        if self.is_portable() {
            return self.defaults.local_dirs.neutral_text(&text);
        }
        text
    }
}
