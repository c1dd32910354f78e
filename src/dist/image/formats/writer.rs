//! The data that every image format is written from.

use crate::dist::image::file_tree::Member;
use crate::dist::image::scratch::Scratch;
use crate::process::Env;

/// Writes one system in any format, into the scratch directory.
pub struct ImageWriter<'a> {
    pub members: &'a [Member<'a>],
    /// What every file is dated, in seconds since 1970.
    pub time: u64,
    pub target: &'a str,
    pub ext4_size: Option<u64>,
    pub env: &'a Env,
    pub scratch: &'a Scratch,
}
