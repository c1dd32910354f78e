//! Finds out whether staged files can serve a user with other paths, and rewrites them for one.
//!
//! A path can be replaced in a link, and in a small text that spells it plainly and whose digest no other
//! file lists. Anywhere else it binds the files to the directory that they were built with.

use super::listed_digests::DigestIndex;
use super::traces::TraceSearch;
use crate::error::PathContext;
use crate::fs::{self, Descent, Searchable};
use crate::recipe::{LocalDir, LocalDirs};
use crate::{relocate, stop};
use anyhow::Result;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The directories that files are bound to, each with the first file that binds them.
pub type Bindings = BTreeMap<LocalDir, String>;

pub fn find_bindings(stages: &[PathBuf], dirs: &LocalDirs) -> Result<Bindings> {
    let search = TraceSearch::new(dirs, Path::new(dirs.path(LocalDir::WorkDir)));
    let mut bindings = Bindings::new();
    let mut rewritten = DigestIndex::new();

    for stage in stages {
        fs::walk_metadata(stage, |relative, meta| {
            stop::checkpoint()?;
            let path = stage.join(relative);

            let name = Path::new("/").join(relative);
            let mut bound = search.in_name(name.as_os_str().as_bytes());
            if meta.is_symlink() {
                let target = path.read_link().at("read", &path)?;
                bound.extend(search.left_after_rewriting(target.as_os_str().as_bytes()));
            } else if meta.is_file() {
                let content = Searchable::open(&path)?;
                bound.extend(search.in_file(&content).at("search", &path)?);
                if let Searchable::Small(bytes) = &content {
                    note_if_rewritten(relative, bytes, dirs, &mut rewritten);
                }
            }

            for dir in bound {
                let file = || relative.to_string_lossy().into_owned();
                bindings.entry(dir).or_insert_with(file);
            }
            Ok(Descent::Enter)
        })?;
    }

    if !rewritten.is_empty() {
        bind_listed_files(stages, &rewritten, &mut bindings)?;
    }
    Ok(bindings)
}

/// Indexes a text that would be rewritten, with the bindings that it has if its digest is listed.
fn note_if_rewritten(
    file: &Path,
    content: &[u8],
    dirs: &LocalDirs,
    index: &mut DigestIndex<Bindings>,
) {
    if !relocate::is_text(content) {
        return;
    }

    let mentions = dirs.mentions(content).into_iter();
    let name = file.to_string_lossy();
    let bindings: Bindings = mentions.map(|it| (it.key, name.to_string())).collect();
    if !bindings.is_empty() {
        index.add(content, &bindings);
    }
}

fn bind_listed_files(
    stages: &[PathBuf],
    rewritten: &DigestIndex<Bindings>,
    bindings: &mut Bindings,
) -> Result<()> {
    for stage in stages {
        for file in fs::find(stage, |_, kind| kind.is_file())? {
            stop::checkpoint()?;
            let content = Searchable::open(&stage.join(file))?;
            if !relocate::is_text(&content.start()?) {
                continue;
            }
            content.for_each_window(|text| {
                for (dir, listed) in rewritten.listed_in(text).flatten() {
                    bindings.entry(*dir).or_insert_with(|| listed.clone());
                }
            })?;
        }
    }
    Ok(())
}

/// Rewrites the texts and links below `root`.
pub fn relocate(root: &Path, old: &LocalDirs, new: &LocalDirs) -> Result<()> {
    if old == new {
        return Ok(());
    }

    for link in fs::find(root, |_, kind| kind.is_symlink())? {
        let path = root.join(link);
        let text = path.read_link().at("read", &path)?;
        let new_text = old.moved_to(new, text.as_os_str().as_bytes());
        relocate::replace_link(&path, Path::new(OsStr::from_bytes(&new_text)))?;
    }

    let files = fs::find(root, |_, kind| kind.is_file())?;
    relocate::rewrite(root, files, |file| {
        let path = root.join(file);
        // Only the entries of earlier releases have a large text that must be rewritten.
        if !names_moved_dir(&Searchable::open(&path)?, old, new)? {
            return Ok(None);
        }
        let Some(text) = relocate::read_text(&path)? else {
            return Ok(None);
        };
        let new_text = old.moved_to(new, &text);
        Ok((new_text != text).then(|| new_text.into()))
    })
}

fn names_moved_dir(content: &Searchable, old: &LocalDirs, new: &LocalDirs) -> Result<bool> {
    let mut has_moved = false;
    if relocate::is_text(&content.start()?) {
        content.for_each_window(|text| has_moved |= old.moved_to(new, text) != text)?;
    }
    Ok(has_moved)
}
