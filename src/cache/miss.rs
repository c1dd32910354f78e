//! Why the cache did not serve a package.

use super::manifest::KeyParts;
use crate::recipe::LocalDir;
use crate::text;
use std::fmt;

/// The reason for a miss. It is displayed as a clause.
#[derive(Debug)]
pub enum Miss {
    /// There is no entry for today's inputs.
    Absent,
    /// There is no entry for today's inputs, and the nearest entry differs in these parts of the
    /// key.
    OtherInputs(Vec<String>),
    Bound {
        file: String,
        dir: LocalDir,
        path: String,
    },
    BranchMoved(String),
    /// The entry's build may have used this package, which is neither in the tree nor installed.
    BuiltBeside(String),
    /// The entry cannot be used. A warning has said why.
    Unusable,
}

impl fmt::Display for Miss {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Absent => write!(out, "the cache has no entry for its inputs"),
            Self::OtherInputs(names) => {
                let names = text::first_few(names, "; ");
                write!(out, "its nearest entry differs in: {names}")
            }
            Self::Bound { file, dir, path } => {
                let dir = dir.description();
                write!(out, "{file} binds its entry to {dir} at {path}")
            }
            Self::BranchMoved(branch) => write!(out, "{branch} is at another commit"),
            Self::BuiltBeside(package) => write!(
                out,
                "its entry was built without isolation beside {package}, which this tree lacks"
            ),
            Self::Unusable => write!(out, "its entry cannot be used"),
        }
    }
}

/// The names of the parts that only one of the keys has, or that differ.
pub fn differing_parts(one: &KeyParts, other: &KeyParts) -> Vec<String> {
    let mut names = Vec::new();
    for (name, digest) in one {
        if other.get(name) != Some(digest) {
            names.push(name.clone());
        }
    }
    names.extend(
        other
            .keys()
            .filter(|name| !one.contains_key(*name))
            .cloned(),
    );
    names
}
