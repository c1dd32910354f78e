//! The refs of a cached clone, and the commit that a recipe's reference stands for.

use super::library::message_only;
use crate::recipe::source::is_commit_id;
use anyhow::{Result, bail};
use git2::{Oid, Repository};

pub const BRANCHES_REFSPEC: &str = "+refs/heads/*:refs/remotes/origin/*";
pub const TAGS_REFSPEC: &str = "+refs/tags/*:refs/tags/*";

/// The refs that note the last seen commit of the remote's default branch. git reads the first ref,
/// but fetching prunes it, so the second holds a copy.
const DEFAULT_BRANCH_REFS: [&str; 2] = ["refs/remotes/origin/HEAD", "refs/crossmill/default"];

/// The reference, unless it stands for the default branch, as `HEAD` does.
pub fn unless_default(reference: Option<&str>) -> Option<&str> {
    reference.filter(|name| *name != "HEAD")
}

/// Finds a branch, a tag, another ref or a commit; without a name, the default branch.
pub fn resolve(repository: &Repository, reference: Option<&str>) -> Result<Oid> {
    if let Some(commit) = pinned_commit(repository, reference) {
        return Ok(commit);
    }

    for candidate in candidates(repository, reference) {
        if let Ok(object) = repository.revparse_single(&candidate)
            && let Ok(commit) = object.peel_to_commit()
        {
            return Ok(commit.id());
        }
    }

    let name = reference.unwrap_or("HEAD");
    bail!("the repository has no branch, tag or commit `{name}`")
}

/// The commit, if the reference is a whole id that the clone has. No fetch can change it, and it
/// wins over a branch of the same name.
pub fn pinned_commit(repository: &Repository, reference: Option<&str>) -> Option<Oid> {
    let id = reference.filter(|name| is_commit_id(name))?;
    let object = repository.find_object(Oid::from_str(id).ok()?, None).ok()?;
    Some(object.peel_to_commit().ok()?.id())
}

fn candidates(repository: &Repository, reference: Option<&str>) -> Vec<String> {
    match unless_default(reference) {
        Some(id) if is_commit_id(id) => Vec::new(),
        Some(name) => vec![
            format!("refs/remotes/origin/{name}"),
            format!("refs/tags/{name}"),
            name.into(),
        ],
        None => {
            let mut names = DEFAULT_BRANCH_REFS.map(String::from).to_vec();
            // `HEAD` counts only if it is on a branch, as in a clone that git made. crossmill's
            // clones are detached at the last built commit.
            if repository.head_detached() == Ok(false) {
                names.push("HEAD".into());
            }
            names
        }
    }
}

/// Notes that the default branch is where the ref `name` is.
pub fn set_default_branch(repository: &Repository, name: &str) -> Result<()> {
    let commit = repository.refname_to_id(name).map_err(message_only)?;

    for own_name in DEFAULT_BRANCH_REFS {
        let overwrite = true;
        let created = repository.reference(own_name, commit, overwrite, "default branch");
        created.map_err(message_only)?;
    }
    Ok(())
}

/// Notes the current branch as the default branch, if none is known. Call it before `HEAD` is
/// detached: in a clone that was put into the download cache by hand, only `HEAD` tells the default
/// branch.
pub fn remember_own_branch(repository: &Repository) -> Result<(), git2::Error> {
    let is_known = |name: &&str| repository.refname_to_id(name).is_ok();
    if DEFAULT_BRANCH_REFS.iter().any(is_known) || repository.head_detached()? {
        return Ok(());
    }

    if let Ok(commit) = repository.refname_to_id("HEAD") {
        let [_, own_copy] = DEFAULT_BRANCH_REFS;
        let overwrite = true;
        repository.reference(own_copy, commit, overwrite, "default branch")?;
    }
    Ok(())
}

/// Whether the name is a full ref name, as `refs/pull/1/head` is. Such a ref may be neither a
/// branch nor a tag, so it has to be fetched by its name.
pub fn is_full_name(name: &str) -> bool {
    name.starts_with("refs/")
}
