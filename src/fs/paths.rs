//! Works out paths. Nothing here changes a file.

use anyhow::{Result, bail};
use std::path::{Component, Path, PathBuf};

/// The last component as text; empty if there is none.
pub fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

/// `path` with `suffix` added to its last component.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut text = path.as_os_str().to_owned();
    text.push(suffix);
    text.into()
}

/// Resolves `.` and `..` without asking the file system.
pub fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => {
                normal.pop();
            }
            // The root is its own parent.
            Component::ParentDir if normal.has_root() => {}
            other => normal.push(other),
        }
    }
    normal
}

/// The directory that holds `path`. Empty for a single name.
pub fn directory_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// Where a link with this text leads, without asking the file system.
pub fn link_destination(link: &Path, text: &Path) -> PathBuf {
    normalize(&directory_of(link).join(text))
}

/// The relative path from a directory to another path, or `.`. Both must start at the same place.
pub fn way_between(from: &Path, to: &Path) -> PathBuf {
    let pairs = from.components().zip(to.components());
    let shared = pairs.take_while(|(one, other)| one == other).count();

    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(to.components().skip(shared)).collect();
    if way.as_os_str().is_empty() {
        return ".".into();
    }
    way
}

/// Resolves the links in as much of `path` as exists.
pub fn resolve(path: &Path) -> PathBuf {
    for ancestor in path.ancestors() {
        if let Ok(real) = std::fs::canonicalize(ancestor) {
            let missing = path.strip_prefix(ancestor).unwrap_or(path);
            return normalize(&real.join(missing));
        }
    }
    normalize(path)
}

/// As [`resolve`], but the last component stays as it is even if it is a link.
pub fn resolve_parent(path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => resolve(parent).join(name),
        _ => resolve(path),
    }
}

/// Fails unless `path`, with links resolved, lies strictly below `owner`. Guards deletions.
pub fn ensure_below(path: &Path, owner: &Path) -> Result<()> {
    let real_path = resolve(path);
    let real_owner = resolve(owner);

    if real_path == real_owner || !real_path.starts_with(&real_owner) {
        bail!(
            "refusing to clean {}: it is not inside {}",
            path.display(),
            owner.display()
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::normalize;
    use std::path::Path;

    #[test]
    fn dots_are_resolved_as_far_as_the_path_reaches() {
        for (path, normal) in [("a/./b/../c", "a/c"), ("/../a", "/a"), ("a/../..", "..")] {
            assert_eq!(normalize(Path::new(path)), Path::new(normal));
        }
    }
}
