//! The mounts that make a view: private temporary directories, the prefix as an overlay, and a
//! machine that is read-only.

use super::request::ViewRequest;
use crate::fs;
use crate::process::own_path;
use crate::process::sandbox::{Mount, Overlay, Replacement};
use crate::recipe::Tree;
use anyhow::Result;
use nix::unistd::geteuid;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The host name in a view. It is the same on every machine, and always resolves.
pub const HOST_NAME: &str = "localhost";

pub(super) const TMP: &str = "/tmp";
const PRIVATE_DIRS: [&str; 3] = [TMP, "/var/tmp", "/dev/shm"];
const ANYONE_MAY_WRITE: u32 = 0o1777;

/// The mounts of a view. `scratch` receives the files that are written to the private directories.
pub fn mounts(
    tree: &Tree,
    request: &ViewRequest,
    overlay: &Overlay,
    writable: &[PathBuf],
    scratch: &Path,
) -> Result<Vec<Mount>> {
    let prefix = fs::resolve(&tree.settings.prefix);
    let mentions = mentioned_texts(tree, request, writable)?;
    let mut mounts = Vec::new();

    // The runtime directory is private too, since programs such as Wine insist on making their
    // sockets there.
    let runtime_dir = format!("/run/user/{}", geteuid());

    let mut private_dirs = Vec::new();
    for dir in PRIVATE_DIRS.into_iter().chain([&*runtime_dir]) {
        let dir = Path::new(dir);
        if fs::is_real_dir(dir) && !writable.iter().any(|path| path == dir) {
            mounts.push(make_private(dir, scratch, &mentions)?);
            private_dirs.push(dir.to_owned());
        }
    }

    mounts.push(Mount::Replace {
        dir: prefix.clone(),
        with: Replacement::Overlay(overlay.clone()),
        kept: driver_dirs_in(&prefix, tree),
    });

    mounts.push(Mount::ReadOnly("/".into()));
    // /proc stays writable, since a test suite may set up its own namespaces through it.
    mounts.push(Mount::Writable("/proc".into()));
    mounts.push(Mount::Writable(prefix));
    mounts.extend(private_dirs.into_iter().map(Mount::Writable));
    mounts.extend(writable.iter().cloned().map(Mount::Writable));
    Ok(mounts)
}

/// A mount that replaces `dir` by an empty directory. The entries that `mentions` name are kept, so
/// that a tree, a prefix or a toolchain can lie in /tmp.
fn make_private(dir: &Path, scratch: &Path, mentions: &[String]) -> Result<Mount> {
    let backing = scratch.join(dir.to_string_lossy().replace('/', "_"));
    fs::mkdirs(&backing)?;
    fs::chmod(&backing, ANYONE_MAY_WRITE)?;

    let mut kept = BTreeSet::new();
    for text in mentions {
        kept.extend(entries_named_in(text, dir));
    }
    kept.retain(|entry| entry.exists());

    Ok(Mount::Replace {
        dir: dir.into(),
        with: Replacement::Directory(backing),
        kept: kept.into_iter().collect(),
    })
}

/// The build's own paths, and the values of its variables.
fn mentioned_texts(
    tree: &Tree,
    request: &ViewRequest,
    writable: &[PathBuf],
) -> Result<Vec<String>> {
    let settings = &tree.settings;
    let extras = &tree[request.id].extras;
    let program = PathBuf::from(own_path()?);

    let mut paths = vec![&tree.root, &program, &settings.prefix, &settings.work_dir];
    paths.push(&settings.download_dir);
    paths.extend(writable);
    paths.extend(&extras.inputs);

    let mut texts = Vec::new();
    for path in paths {
        texts.push(path.display().to_string());
        texts.push(fs::resolve(path).display().to_string());
    }
    texts.extend(tree.request.caller_env.get("HOME").cloned());
    texts.extend(request.env.values().cloned());
    texts.extend(request.vars.iter().map(|(_, value)| value.text.to_string()));
    texts.extend(extras.shell_variables.iter().map(|(_, text)| text.clone()));
    Ok(texts)
}

/// The entries of `dir` that a path, a search path or a list of flags may lead through.
fn entries_named_in(text: &str, dir: &Path) -> Vec<PathBuf> {
    let start = format!("{}/", dir.display());
    let ends_a_word = |c: char| c.is_whitespace() || ":;,\"'".contains(c);

    let mut entries = Vec::new();
    for rest in text.split(&start).skip(1) {
        let whole_name = rest.split('/').next().unwrap_or_default();
        let first_word = whole_name.split(ends_a_word).next().unwrap_or_default();
        for name in [whole_name, first_word] {
            if !matches!(name, "" | "." | "..") {
                entries.push(dir.join(name));
            }
        }
    }
    entries
}

/// The directories that lie inside the prefix without being part of it.
fn driver_dirs_in(prefix: &Path, tree: &Tree) -> Vec<PathBuf> {
    let settings = &tree.settings;
    let dirs = [
        settings.store.root(),
        &settings.work_dir,
        &settings.download_dir,
    ];

    let mut inside: Vec<PathBuf> = dirs.into_iter().map(fs::resolve).collect();
    inside.retain(|dir| dir.starts_with(prefix) && dir.is_dir());
    inside
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_is_found_in_paths_and_flags() {
        let named = |text| BTreeSet::from_iter(entries_named_in(text, Path::new("/tmp")));
        assert!(named("/tmp/my tree/groups").contains(Path::new("/tmp/my tree")));
        assert!(named("/bin:/tmp/tools:/usr/bin").contains(Path::new("/tmp/tools")));
        assert!(named("-I/tmp/a/include -L/tmp/b").contains(Path::new("/tmp/b")));
        assert!(named("/tmp /tmp/ /tmp/../etc").iter().all(|e| !e.exists()));
    }
}
