//! Puts fetched sources into a package's base directory.
//!
//! A source is first copied or unpacked into a scratch directory there. Only then is it known
//! whether it has a top directory, which is left out when the files move to their place.

use super::fetcher::Fetcher;
use crate::archive;
use crate::fs::{self, Links};
use crate::recipe::source::{Placement, Source};
use crate::recipe::{Package, Var, Vars};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

const SCRATCH_DIR: &str = ".unpacking";

/// A directory with one of these has a build system.
const BUILD_FILES: [&str; 6] = [
    "configure",
    "configure.ac",
    "CMakeLists.txt",
    "GNUmakefile",
    "Makefile",
    "makefile",
];

/// How the names start of what archivers on macOS add.
const MACOS_METADATA: [&str; 3] = ["._", "__MACOSX", ".DS_Store"];

/// Copies or unpacks a source that has been fetched to its place below `base`.
pub fn place(
    fetcher: &Fetcher,
    package: &Package,
    vars: &Vars,
    source: &Source,
    base: &Path,
) -> Result<()> {
    let fetched = fetcher.path(package, source);
    let folder = destination(source, vars, base);

    // An earlier archive may have left a link here.
    ensure!(
        resolves_inside(&folder, base),
        "{} leads outside {}",
        folder.display(),
        base.display()
    );

    let _lock = fetcher.hold(package, vars, source)?;
    let copy_to = |copy: &Path| {
        fs::copy(&fs::resolve(&fetched), copy, Links::Keep)?;
        fetcher.check_out_copy(package, vars, source, copy)
    };

    if let Placement::Verbatim(_) = source.placement {
        fs::mkdirs(&folder)?;
        return copy_to(&folder.join(&source.name));
    }

    let scratch = base.join(SCRATCH_DIR);
    fs::remove(&scratch)?;
    let result = if fetched.is_dir() {
        copy_to(&scratch).and_then(|()| fs::merge_move(&scratch, &folder))
    } else {
        archive::unpack(&fetched, &scratch, fetcher.limits)
            .and_then(|()| move_unpacked(&scratch, package, vars, source, base))
    };
    fs::remove(&scratch)?;
    result
}

/// The directories below `base` that [`place`] fills.
pub fn directories(sources: &[Source], vars: &Vars, base: &Path) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    for source in sources {
        if source.placement != Placement::Main {
            folders.push(fs::normalize(&destination(source, vars, base)));
        }
    }
    folders.push(fs::normalize(&base.join(vars.get(Var::SUBDIR))));
    folders
}

fn destination(source: &Source, vars: &Vars, base: &Path) -> PathBuf {
    match &source.placement {
        Placement::Main => base.join(vars.get(Var::SUBDIR)),
        Placement::Into(folder) | Placement::Verbatim(folder) => base.join(folder),
    }
}

/// Moves an archive's content from `scratch` to its place.
fn move_unpacked(
    scratch: &Path,
    package: &Package,
    vars: &Vars,
    source: &Source,
    base: &Path,
) -> Result<()> {
    let is_main = source.placement == Placement::Main;

    // A recipe that knows its way about the archive gets it as it is.
    let loose_files = if is_main && assumes_usual_layout(package, vars) {
        LooseFiles::Ignore
    } else {
        LooseFiles::Count
    };
    let top = top_directory(scratch, loose_files)?;

    let lies_beside_clones = vars.has(Var::URLS_GIT) && top.is_some();
    if is_main && (holds_subdir(scratch, package, vars) || lies_beside_clones) {
        return move_entries(scratch, base);
    }

    let content = top.as_deref().unwrap_or(scratch);
    fs::merge_move(content, &destination(source, vars, base))
}

/// Whether the recipe says nothing that depends on where things are in its archive.
fn assumes_usual_layout(package: &Package, vars: &Vars) -> bool {
    !package.hooks.needs_shell()
        && !vars.has(Var::MAKE_SUBDIRS)
        && vars.path(Var::CONFIGURE) == vars.source_dir().join("configure")
        && vars.get(Var::CMAKE_LISTFILE) == "CMakeLists.txt"
}

/// Whether the unpacked archive has the directory that `SUBDIR` starts with.
fn holds_subdir(scratch: &Path, package: &Package, vars: &Vars) -> bool {
    let subdir = vars.get(Var::SUBDIR);

    // A directory recipe's `src` is our name, and says nothing about the archive.
    if package.extras.sources.is_some() && subdir == "src" {
        return false;
    }

    let Some(first_component) = Path::new(subdir).iter().next() else {
        return false;
    };
    scratch.join(first_component).is_dir() && resolves_inside(&scratch.join(subdir), scratch)
}

/// As `tar -C base` would, except that no link takes the place of one of our directories.
fn move_entries(scratch: &Path, base: &Path) -> Result<()> {
    for entry in fs::list(scratch)? {
        let is_link_to_outside =
            entry.is_symlink() && entry.is_dir() && !resolves_inside(&entry, scratch);
        ensure!(
            !is_link_to_outside,
            "the archive's top holds {}, a link to outside it",
            fs::file_name(&entry)
        );

        let name = entry.file_name().unwrap_or_default();
        fs::merge_move(&entry, &base.join(name))?;
    }
    Ok(())
}

fn resolves_inside(path: &Path, folder: &Path) -> bool {
    fs::resolve(path).starts_with(fs::resolve(folder))
}

/// Whether files beside an archive's one directory keep it from being the top directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LooseFiles {
    Count,
    /// They are ignored if the directory has a build system and they include none.
    Ignore,
}

/// The only entry of `folder`, if that is a directory. What archivers on macOS add does not count.
pub fn top_directory(folder: &Path, loose_files: LooseFiles) -> Result<Option<PathBuf>> {
    let mut entries = fs::list(folder)?;
    entries.retain(|path| !is_macos_metadata(path));

    let directories: Vec<&PathBuf> = entries.iter().filter(|path| path.is_dir()).collect();
    let [directory] = directories[..] else {
        return Ok(None);
    };

    let is_alone = entries.len() == 1;
    let can_ignore_the_rest = loose_files == LooseFiles::Ignore
        && has_build_system(directory)
        && !has_build_system(folder);
    if (is_alone || can_ignore_the_rest) && fs::is_real_dir(directory) {
        return Ok(Some(directory.clone()));
    }
    Ok(None)
}

fn is_macos_metadata(path: &Path) -> bool {
    let name = fs::file_name(path);
    MACOS_METADATA.iter().any(|start| name.starts_with(start))
}

fn has_build_system(folder: &Path) -> bool {
    BUILD_FILES.iter().any(|name| folder.join(name).exists())
}
