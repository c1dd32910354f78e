//! One package's inputs, while they are being collected.

use super::defaults::TreeDefaults;
use crate::fingerprint::digest_cache::DigestCache;
use crate::fingerprint::inputs::Inputs;
use crate::recipe::{Package, Tree};

/// The files beside this one give it a method for each kind of input.
pub(super) struct Gatherer<'a> {
    pub tree: &'a Tree,
    pub package: &'a Package,
    pub digests: &'a DigestCache,
    pub defaults: &'a TreeDefaults,
    pub inputs: Inputs,
}
