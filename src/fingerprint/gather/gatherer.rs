//! One package's inputs, while they are being collected.

use super::defaults::TreeDefaults;
use crate::fingerprint::digest_cache::DigestCache;
use crate::fingerprint::edition::Edition;
use crate::fingerprint::inputs::Inputs;
use crate::recipe::{Package, Step, Tree};
use std::collections::HashSet;
use std::path::PathBuf;

/// The state of gathering one package's inputs. Its methods are in the sibling files, one file for
/// each kind of input.
pub(super) struct Gatherer<'a> {
    pub tree: &'a Tree,
    pub package: &'a Package,
    pub digests: &'a DigestCache,
    pub defaults: &'a TreeDefaults,
    pub edition: Edition,
    pub inputs: Inputs,
    /// The values and shell code that may name files of the tree, each with the step that uses it.
    pub naming_texts: Vec<(Step, String)>,
    /// The symbolic links to directories that were found in input directories, each with the step
    /// that uses it.
    pub folder_links: Vec<(Step, PathBuf)>,
    /// The scripts that have been searched for file names, each with the step that uses it.
    pub read_scripts: HashSet<(Step, PathBuf)>,
}

impl Gatherer<'_> {
    pub fn is_portable(&self) -> bool {
        self.edition == Edition::Portable
    }

    /// The text, with the user's own directories replaced by placeholders if the edition is
    /// portable.
    pub fn with_dirs_spelt(&self, text: String) -> String {
        if self.is_portable() {
            return self.defaults.local_dirs.neutral_text(&text);
        }
        text
    }
}
