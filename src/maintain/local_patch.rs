//! `update-patches`: adds the user's edits to a package's local patch.
//! The edits are the difference between the source now and as the build left it. That difference is merged into
//! clean source with the old patch applied, so nothing that the build or another patch changed comes along.

use super::patch_text::{Version, difference};
use crate::error::PathContext;
use crate::fs::Links;
use crate::process::log_file::LogFile;
use crate::recipe::source::patch_root;
use crate::recipe::{Package, Step, Tree, Var};
use crate::source::{FetchRequest, Fetcher, patch, place};
use crate::state::edits;
use crate::state::edits::Edits;
use crate::state::stamps::StepStamps;
use crate::store::formats;
use crate::{fs, text, time};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A larger file is no one's source to edit.
const MAX_SNAPSHOT: u64 = 4 << 20;

fn files_of(
    package: &Package,
    root: &Path,
    mut wanted: impl FnMut(&Path, &std::fs::Metadata) -> bool,
) -> Result<BTreeSet<PathBuf>> {
    let mut files = BTreeSet::new();
    edits::walk_source(package, root, &mut |path, meta| {
        files.extend((meta.is_file() && wanted(path, meta)).then(|| path.into()));
        Ok(())
    })?;
    Ok(files)
}

/// An edit must get a later time than the log's, on a clock that ticks every few milliseconds.
fn wait_a_tick() {
    std::thread::sleep(std::time::Duration::from_millis(12));
}

fn keep(from: &Path, to: &Path) -> Result<()> {
    fs::mkdirs_for(to).and_then(|()| fs::copy(from, to, Links::Keep))
}

/// Copies the text files that have changed since unpacking, and that the user has not touched.
pub fn take_snapshot(tree: &Tree, package: &Package) -> Result<()> {
    let ((root, _), notes, edits) = (
        patch_root(&package.vars),
        edits::notes_dir(tree, package),
        Edits::find(tree, package)?,
    );
    let mark = StepStamps {
        work_dir: &tree.settings.work_dir,
        package: &package.name,
    }
    .path(Step::FetchExtract.name());
    let unpacked = fs::lstat(&mark).map_or(i64::MAX, |meta| {
        time::nanos(meta.mtime(), meta.mtime_nsec())
    });
    let was_changed = |path: &Path, meta: &std::fs::Metadata| {
        edits::changed_at(meta) >= unpacked
            && meta.len() < MAX_SNAPSHOT
            && !edits.files.contains(path)
    };
    for file in files_of(package, &root, was_changed)? {
        if !text::is_binary(&fs::read(&root.join(&file))?) {
            keep(&root.join(&file), &notes.join("snapshot").join(&file))?;
        }
    }
    if edits.folders.is_empty() {
        formats::SOURCE_LISTING.save(
            &notes.join("listing"),
            &files_of(package, &root, |_, _| true)?,
        )?;
    }
    wait_a_tick();
    fs::mkdirs(&notes)
}

/// `patch` replaces a file and never writes into it, so hard links make a safe copy.
fn link_tree(from: &Path, to: &Path) -> Result<()> {
    fs::mkdirs(to)?;
    fs::walk(from, &mut |path, meta| {
        if meta.is_dir() {
            std::fs::create_dir(to.join(path))
        } else {
            std::fs::hard_link(from.join(path), to.join(path))
        }
        .at("create", &to.join(path))?;
        Ok(true)
    })
}

/// Clean source with the patches before the local one, with that one too, and with all.
fn stages(
    tree: &Tree,
    package: &Package,
    fetcher: &Fetcher,
    scratch: &Path,
) -> Result<[PathBuf; 3]> {
    let (vars, log, env) = (
        &package.vars,
        LogFile::create(&scratch.join("log"))?,
        tree.base_env(),
    );
    let ((root, strip), local) = (patch_root(vars), tree.local_patch(package));
    fs::mkdirs(&scratch.join("base"))?;
    for source in tree.sources(package, vars)? {
        fetcher.fetch(
            FetchRequest {
                package,
                vars,
                log: &log,
                progress: &|_, _| {},
            },
            &source,
        )?;
        place::place(fetcher, package, vars, &source, &scratch.join("base"))?;
    }
    let before = scratch
        .join("base")
        .join(root.strip_prefix(vars.base_dir())?);
    let patches = [
        tree.patches(package, vars, Step::ConfigurePatchPre)?,
        tree.patches(package, vars, Step::ConfigurePatch)?,
    ]
    .concat();
    let host_patch = format!(".local@{}.patch", tree.settings.host_name);
    let own_stem = fs::file_name(&local).replace(".local.patch", &host_patch);
    let is_later = |path: &&PathBuf| {
        fs::file_name(path) == own_stem
            || vars.get(Var::PATCHES_EXTRA).contains(&fs::file_name(path))
    };
    let (later, earlier): (Vec<&PathBuf>, Vec<&PathBuf>) = patches
        .iter()
        .filter(|path| **path != local)
        .partition(is_later);
    // One that does not apply here did not in the build either, or changes only what the build generates.
    let applies = |path: &Path, folder: &Path| {
        patch::apply(path, folder, strip, &env, &log)
            .inspect_err(|error| log::warn!("{}: {error:#}", package.name))
            .is_ok()
    };
    earlier
        .into_iter()
        .for_each(|path| _ = applies(path, &before));
    let (with_local, with_all) = (scratch.join("local"), scratch.join("all"));
    link_tree(&before, &with_local)?;
    if local.exists() && !applies(&local, &with_local) {
        log::warn!("{}: the new patch holds only your edits", package.name);
    }
    link_tree(&with_local, &with_all)?;
    later
        .into_iter()
        .for_each(|path| _ = applies(path, &with_all));
    Ok([before, with_local, with_all])
}

/// `patched` with the change from `built` to `now`.
fn merge(
    file: &Path,
    built: Option<Version>,
    now: Option<Version>,
    patched: Option<Version>,
) -> Result<Option<Version>> {
    Ok(match (built, now, patched) {
        (built, now, patched) if built == now => patched,
        (Some(_), Some(_), None) => {
            log::warn!(
                "left out {}, which the build or a later patch creates",
                file.display()
            );
            None
        }
        (_, Some(now), patched) if text::is_binary(&now.content) => {
            log::warn!(
                "left out {}: a patch cannot hold a binary file",
                file.display()
            );
            patched
        }
        (Some(built), Some(now), Some(patched)) => {
            let content = diffy::merge_bytes(&built.content, &now.content, &patched.content)
                .ok()
                .or_else(|| {
                    diffy::apply_bytes(
                        &patched.content,
                        &diffy::DiffOptions::new()
                            .set_context_len(0)
                            .create_patch_bytes(&built.content, &now.content),
                    )
                    .ok()
                });
            let content = content.with_context(|| {
                format!(
                    "your edit to {} changes lines that the build or a later patch wrote",
                    file.display()
                )
            })?;
            Some(Version {
                content,
                executable: if built.executable == now.executable {
                    patched.executable
                } else {
                    now.executable
                },
            })
        }
        (_, now, _) => now,
    })
}

/// Keeps the old patch's description, and a copy of the whole of it.
fn replace(tree: &Tree, local: &Path, text: Vec<u8>) -> Result<()> {
    let old = fs::read(local).unwrap_or_default();
    if !old.is_empty() {
        let name = format!(
            "{}.{}",
            fs::file_name(local),
            &crate::digest::of_bytes(&old)[..8]
        );
        fs::write(&tree.settings.store.rescued_edits_dir().join(name), &old)?;
    }
    let is_prose = |line: &&[u8]| {
        !["diff ", "--- ", "Index: ", "*** "]
            .iter()
            .any(|start| line.starts_with(start.as_bytes()))
    };
    let description = old
        .split_inclusive(|byte| *byte == b'\n')
        .take_while(is_prose)
        .collect::<Vec<_>>()
        .concat();
    if text.is_empty() {
        fs::remove(local)
    } else {
        fs::write_atomic(local, [description, text].concat())
    }
}

/// Returns the files that the patch now changes.
pub fn update(tree: &Tree, package: &Package, fetcher: &Fetcher) -> Result<Vec<PathBuf>> {
    let ((root, strip), notes, local) = (
        patch_root(&package.vars),
        edits::notes_dir(tree, package),
        tree.local_patch(package),
    );
    ensure!(
        fs::has_entries(&root),
        "there is no source in {}; `shell {}` unpacks it",
        root.display(),
        package.name
    );
    let edits = Edits::find(tree, package)?;
    let scratch = tempfile::Builder::new()
        .prefix(".patching-")
        .tempdir_in(&tree.settings.work_dir)?;
    let [before, with_local, with_all] = stages(tree, package, fetcher, scratch.path())?;
    let listing: Option<BTreeSet<PathBuf>> = formats::SOURCE_LISTING
        .load(&notes.join("listing"))
        .ok()
        .flatten();
    let is_deleted = |path: &Path, _: &std::fs::Metadata| {
        let nearest = || {
            path.ancestors()
                .find(|folder| root.join(folder).is_dir())
                .unwrap_or(path)
        };
        fs::lstat(&root.join(path)).is_none()
            && edits.folders.contains(nearest())
            && listing
                .as_ref()
                .is_none_or(|listing| listing.contains(path))
    };
    let mut edited = files_of(package, &with_local, is_deleted)?;
    edited.extend(edits.files.iter().cloned());
    // Moving a directory changes the time of none of its files.
    let is_moved_in = |path: &Path, _: &std::fs::Metadata| {
        let is_new_folder =
            |folder: &Path| edits.folders.contains(folder) && !with_all.join(folder).exists();
        listing
            .as_ref()
            .is_some_and(|listing| !listing.contains(path))
            && path.ancestors().any(is_new_folder)
    };
    edited.extend(files_of(package, &root, is_moved_in)?);
    let differing = |from: &Path, other: &Path| {
        fs::find(from, |path, kind| {
            let inode = |root: &Path| fs::lstat(&root.join(path)).map(|meta| meta.ino());
            kind.is_file() && inode(other) != inode(from)
        })
    };
    let files: BTreeSet<PathBuf> = [
        differing(&before, &with_local)?,
        differing(&with_local, &before)?,
    ]
    .concat()
    .into_iter()
    .chain(edited.iter().cloned())
    .collect();

    let (mut text, mut changed) = (Vec::new(), Vec::new());
    for file in files {
        let read = |folder: &Path| Version::read(&folder.join(&file));
        let mut new = read(&with_local)?;
        if root.join(&file).is_symlink() && edited.contains(&file) {
            log::warn!("left out the link {}", file.display());
        } else if edited.contains(&file) {
            new = merge(
                &file,
                read(&notes.join("snapshot"))?.or(read(&with_all)?),
                read(&root)?,
                new,
            )?;
        }
        let part = difference(&file, read(&before)?.as_ref(), new.as_ref(), strip);
        changed.extend((!part.is_empty()).then_some(file));
        text.extend(part);
    }
    if edited.is_empty() {
        return Ok(changed);
    }
    replace(tree, &local, text)?;
    for file in &edited {
        let copy = notes.join("snapshot").join(file);
        if root.join(file).is_file() && (copy.exists() || with_local.join(file).exists()) {
            keep(&root.join(file), &copy)?
        } else {
            fs::remove(&copy)?
        }
    }
    formats::SOURCE_LISTING.save(
        &notes.join("listing"),
        &files_of(package, &root, |_, _| true)?,
    )?;
    Edits::forget(tree, package)?;
    wait_a_tick();
    Ok(changed)
}
