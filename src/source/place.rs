//! Puts fetched sources into a package's base directory.
//!
//! A source is first copied or unpacked into a scratch directory there. Only then is it known
//! whether it has a top directory, which is left out when the files move to their place.

use super::converted_file;
use super::fetcher::Fetcher;
use super::git;
use crate::archive;
use crate::fs::future_times::FutureTimes;
use crate::fs::{self, Links};
use crate::recipe::source::{Location, Placement, Source};
use crate::recipe::{Package, Var, Vars};
use anyhow::{Result, ensure};
use git2::Repository;
use std::io::Write;
use std::path::{Path, PathBuf};

const SCRATCH_DIR: &str = ".unpacking";

/// The files that show that a directory has a build system.
const BUILD_FILES: [&str; 6] = [
    "configure",
    "configure.ac",
    "CMakeLists.txt",
    "GNUmakefile",
    "Makefile",
    "makefile",
];

/// The name prefixes of the files that archivers on macOS add.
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

    // Check the destination, since an earlier archive may have left a link there.
    ensure!(
        resolves_inside(&folder, base),
        "{} leads outside {}",
        folder.display(),
        base.display()
    );

    let _lock = fetcher.hold(package, vars, source)?;
    let copy_to = |copy: &Path| {
        fs::copy(&fs::resolve(&fetched), copy, Links::Keep)?;
        if fetched.is_dir() {
            FutureTimes::correct_below(copy)?;
        }
        fetcher.check_out_copy(package, vars, source, copy)
    };

    if let Placement::Verbatim(_) = source.placement {
        fs::mkdirs(&folder)?;
        let copy = folder.join(&source.name);
        copy_to(&copy)?;
        return undo_conversion(source, &copy);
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

/// The commit that is checked out below `base`. The cached clone may have moved on since.
pub fn placed_commit(source: &Source, vars: &Vars, base: &Path) -> Option<String> {
    let repository = Repository::open(destination(source, vars, base)).ok()?;
    let commit = repository.head().ok()?.target()?;
    Some(commit.to_string())
}

/// When a commit of a git source was made, in seconds since 1970. The package's checkout is
/// asked first, and then the cached `clone`.
pub fn commit_time(
    source: &Source,
    vars: &Vars,
    clone: Option<PathBuf>,
    commit: &str,
) -> Option<i64> {
    let checkout = destination(source, vars, vars.base_dir());
    std::iter::once(checkout).chain(clone).find_map(|folder| {
        let repository = git::open_repository(&folder).ok()?;
        let commit = repository.find_commit(commit.parse().ok()?).ok()?;
        Some(commit.time().seconds())
    })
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

/// Gives the copy of a file of the tree the content that it had before an editor converted it.
fn undo_conversion(source: &Source, copy: &Path) -> Result<()> {
    if let Location::Local(path) = &source.location
        && let Some(content) = converted_file::replacement(path, &source.checksum)?
    {
        let permissions = copy.metadata()?.permissions();
        fs::replace_with(copy, |file| {
            file.set_permissions(permissions)?;
            Ok(file.write_all(&content)?)
        })?;
    }
    Ok(())
}

/// Moves an archive's content from `scratch` to its place.
fn move_unpacked(
    scratch: &Path,
    package: &Package,
    vars: &Vars,
    source: &Source,
    base: &Path,
) -> Result<()> {
    if source.placement != Placement::Main {
        return move_listed_archive(scratch, source, &destination(source, vars, base));
    }

    // Keep the archive's layout if the recipe depends on it.
    let loose_files = if assumes_usual_layout(package, vars) {
        LooseFiles::Ignore
    } else {
        LooseFiles::Count
    };
    let top = top_directory(scratch, loose_files)?;

    let lies_beside_clones = vars.has(Var::URLS_GIT) && top.is_some();
    if holds_subdir(scratch, package, vars) || lies_beside_clones {
        return move_entries(scratch, base);
    }

    let content = top.as_deref().unwrap_or(scratch);
    fs::merge_move(content, &destination(source, vars, base))
}

/// Moves an archive of a recipe that lists its sources. A zip archive keeps its layout. In any
/// other archive, each top-level directory is replaced by its contents.
fn move_listed_archive(scratch: &Path, source: &Source, folder: &Path) -> Result<()> {
    // An archive with a build system at its top has no wrapper directory to remove.
    if has_build_system(scratch) || source.name.ends_with(".zip") {
        return fs::merge_move(scratch, folder);
    }

    fs::mkdirs(folder)?;
    for entry in fs::list(scratch)? {
        if is_macos_metadata(&entry) {
            continue;
        }

        if fs::is_real_dir(&entry) {
            fs::merge_move(&entry, folder)?;
        } else {
            fs::merge_move(&entry, &folder.join(entry.file_name().unwrap_or_default()))?;
        }
    }
    Ok(())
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

    // `src` is crossmill's own default for a recipe that lists its sources, and says nothing about
    // the archive.
    if package.extras.sources.is_some() && subdir == "src" {
        return false;
    }

    let Some(first_component) = Path::new(subdir).iter().next() else {
        return false;
    };
    scratch.join(first_component).is_dir() && resolves_inside(&scratch.join(subdir), scratch)
}

/// Moves the entries into `base` as `tar -C base` would, but refuses a top-level link to a
/// directory outside.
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
    /// Loose files are ignored if the directory has a build system and they do not.
    Ignore,
}

/// The only entry of `folder`, if that is a directory. Metadata from macOS does not count.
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
