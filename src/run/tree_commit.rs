//! The git commit of the recipe tree, and whether the prefix was built from it.

use crate::compat::names;
use crate::plan::PlanRequest;
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::recipe::{PackageId, Tree};
use crate::{fs, text};
use anyhow::Result;
use std::path::Path;

/// The lengths in bytes of a SHA-1 and a SHA-256 commit id.
const COMMIT_ID_LENGTHS: [usize; 2] = [20, 32];

/// How the tree's commit compares with the commit of the last complete build.
#[derive(PartialEq, Eq)]
pub enum TreeCommit {
    /// The tree is not a git repository.
    Unknown,
    AlreadyBuilt,
    /// The commit is new. It holds the id as git prints it.
    New(Vec<u8>),
}

impl TreeCommit {
    pub fn read(tree: &Tree) -> Self {
        let Some(head) = head_commit(tree) else {
            return Self::Unknown;
        };
        let store = &tree.settings.store;
        match fs::read(&store.built_commit()) {
            Ok(built) if built == head && !store.incomplete_build_mark().exists() => {
                Self::AlreadyBuilt
            }
            _ => Self::New(head),
        }
    }

    pub fn is_new(&self) -> bool {
        matches!(self, Self::New(_))
    }

    /// Marks the build as incomplete, since a recipe may write `build.gitref` in a partial build.
    /// Call it before any job runs.
    pub fn note_start(&self, tree: &Tree) -> Result<()> {
        match self {
            Self::Unknown => Ok(()),
            _ => fs::write(&tree.settings.store.incomplete_build_mark(), ""),
        }
    }

    /// Notes that a build has succeeded. A new commit counts as built only after a build of the
    /// whole tree.
    pub fn note_success(&self, tree: &Tree, request: &PlanRequest) -> Result<()> {
        let store = &tree.settings.store;
        match self {
            Self::New(id) if request.is_for_whole_tree() => {
                fs::write_atomic(&store.built_commit(), id)?;
                fs::remove(&store.incomplete_build_mark())
            }
            Self::AlreadyBuilt => fs::remove(&store.incomplete_build_mark()),
            Self::New(_) | Self::Unknown => Ok(()),
        }
    }
}

/// The tree's own recipe for recording the commit, if it has one.
pub fn commit_recipe(tree: &Tree) -> Option<PackageId> {
    tree.packages.get_index_of(names::COMMIT_RECIPE)
}

/// The tree's commit, read from git's files or else from the `git` program. libgit2 is not used,
/// since it takes longer to start than a whole idle build.
fn head_commit(tree: &Tree) -> Option<Vec<u8>> {
    let git_dir = tree.root.join(".git");
    if !git_dir.exists() {
        return None;
    }
    if let Some(id) = read_loose_head(&git_dir) {
        return Some(id.into_bytes());
    }

    let git = Command::new("git", &tree.request.caller_env, &tree.root).args(["rev-parse", "HEAD"]);
    git.read(&LogFile::discard().ok()?).ok()
}

fn read_loose_head(git_dir: &Path) -> Option<String> {
    let head = text::read(&git_dir.join("HEAD")).ok()?;
    let id = match head.strip_prefix("ref: ") {
        Some(branch) => text::read(&git_dir.join(branch.trim())).ok()?,
        None => head,
    };

    let bytes = hex::decode(id.trim()).ok()?;
    COMMIT_ID_LENGTHS.contains(&bytes.len()).then_some(id)
}
