//! The refs of a cached clone, and the commit that a recipe's reference stands for.

use super::error::message_only;
use anyhow::{Result, bail};
use git2::{Oid, Repository};

pub const BRANCHES_REFSPEC: &str = "+refs/heads/*:refs/remotes/origin/*";
pub const TAGS_REFSPEC: &str = "+refs/tags/*:refs/tags/*";

/// The commit at which the remote's default branch was last seen.
const DEFAULT_BRANCH: &str = "refs/remotes/origin/HEAD";

/// Finds a branch, a tag, another ref or a commit; without a name, the default branch.
pub fn resolve(repository: &Repository, reference: Option<&str>) -> Result<Oid> {
    let candidates = match reference {
        None => vec![DEFAULT_BRANCH.into(), "HEAD".into()],
        Some(name) => vec![
            format!("refs/remotes/origin/{name}"),
            format!("refs/tags/{name}"),
            name.into(),
        ],
    };

    for candidate in &candidates {
        if let Ok(object) = repository.revparse_single(candidate)
            && let Ok(commit) = object.peel_to_commit()
        {
            return Ok(commit.id());
        }
    }

    let name = reference.unwrap_or("HEAD");
    bail!("the repository has no branch, tag or commit `{name}`")
}

/// Notes that the default branch is where the ref `name` is.
pub fn set_default_branch(repository: &Repository, name: &str) -> Result<()> {
    let commit = repository.refname_to_id(name).map_err(message_only)?;

    let overwrite = true;
    let created = repository.reference(DEFAULT_BRANCH, commit, overwrite, "default branch");
    created.map_err(message_only)?;
    Ok(())
}

/// Whether the name is spelt out, as `refs/pull/1/head` is. Such a ref may be neither a branch nor
/// a tag, so it has to be fetched by its name.
pub fn is_full_name(name: &str) -> bool {
    name.starts_with("refs/")
}
