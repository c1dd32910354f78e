//! Puts fetched sources into a base directory.

use super::Fetcher;
use crate::fs::Links;
use crate::recipe::source::{Location, Placement, Source};
use crate::recipe::{Package, Var, Vars};
use crate::{archive, fs};
use anyhow::Result;
use std::path::{Path, PathBuf};

const BUILD_FILES: [&str; 6] = [
    "configure",
    "configure.ac",
    "CMakeLists.txt",
    "GNUmakefile",
    "Makefile",
    "makefile",
];

/// Whether files beside an archive's one directory keep it from being the top directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LooseFiles {
    Count,
    /// They are ignored if the directory has a build system and they include none.
    Ignore,
}

#[deprecated(note = "use `top_directory`")]
pub fn lone_directory(folder: &Path, spare_strays: bool) -> Result<Option<PathBuf>> {
    top_directory(
        folder,
        [LooseFiles::Count, LooseFiles::Ignore][usize::from(spare_strays)],
    )
}

/// The only entry of `folder`, if that is a directory. What archivers on macOS add does not count.
pub fn top_directory(folder: &Path, loose_files: LooseFiles) -> Result<Option<PathBuf>> {
    let spare_strays = loose_files == LooseFiles::Ignore;
    let mut entries = fs::list(folder)?;
    entries.retain(|path| {
        !["._", "__MACOSX", ".DS_Store"]
            .iter()
            .any(|start| fs::file_name(path).starts_with(start))
    });
    let can_be_built = |folder: &Path| BUILD_FILES.iter().any(|name| folder.join(name).exists());
    let inner: Vec<&PathBuf> = entries.iter().filter(|path| path.is_dir()).collect();
    if matches!(inner[..], [only] if can_be_built(only) && !can_be_built(folder) && spare_strays) {
        entries.retain(|path| path.is_dir());
    }
    Ok(entries
        .pop()
        .filter(|path| entries.is_empty() && fs::lstat(path).is_some_and(|meta| meta.is_dir())))
}

/// The directories below `base` that [`place`] fills.
pub fn directories(sources: &[Source], vars: &Vars, base: &Path) -> Vec<PathBuf> {
    let own = sources.iter().filter_map(|source| match &source.placement {
        Placement::Main => None,
        Placement::Into(folder) | Placement::Verbatim(folder) => Some(base.join(folder)),
    });
    own.chain([base.join(vars.get(Var::SUBDIR))])
        .map(|path| fs::normalize(&path))
        .collect()
}

pub fn place(
    fetcher: &Fetcher,
    package: &Package,
    vars: &Vars,
    source: &Source,
    base: &Path,
) -> Result<()> {
    let (from, subdir) = (fetcher.path(package, source), vars.get(Var::SUBDIR));
    let folder = match &source.placement {
        Placement::Main => base.join(subdir),
        Placement::Into(folder) | Placement::Verbatim(folder) => base.join(folder),
    };
    // An earlier archive may have left a link here.
    anyhow::ensure!(
        fs::resolve(&folder).starts_with(fs::resolve(base)),
        "{} leads outside {}",
        folder.display(),
        base.display()
    );
    let _lock = matches!(
        source.location,
        Location::Git { .. } | Location::Other { .. }
    )
    .then(|| fetcher.lock(&from))
    .transpose()?;
    if let Placement::Verbatim(_) = source.placement {
        fs::mkdirs(&folder)?;
        return fs::copy(&fs::resolve(&from), &folder.join(&source.name), Links::Keep);
    }
    let scratch = base.join(".unpacking");
    fs::remove(&scratch)?;
    let outcome = if from.is_dir() {
        fs::copy(&fs::resolve(&from), &scratch, Links::Keep)
            .and_then(|()| fs::merge_move(&scratch, &folder))
    } else {
        archive::unpack(&from, &scratch, fetcher.limits).and_then(|()| {
            let is_main = source.placement == Placement::Main;
            let top = Path::new(subdir).iter().next().map(|top| scratch.join(top));
            let has_subdir = top.is_some_and(|top| top.is_dir())
                && fs::resolve(&scratch.join(subdir)).starts_with(fs::resolve(&scratch));
            // A recipe that knows its way about the archive gets it as it is.
            let is_plain = !package.hooks.needs_shell()
                && !vars.has(Var::MAKE_SUBDIRS)
                && vars.path(Var::CONFIGURE) == vars.source_dir().join("configure");
            let lone = lone_directory(
                &scratch,
                is_main && is_plain && vars.get(Var::CMAKE_LISTFILE) == "CMakeLists.txt",
            )?;
            // A directory recipe's `src` is our name, and says nothing about the archive.
            let as_it_is = has_subdir && (package.extras.sources.is_none() || subdir != "src")
                || vars.has(Var::URLS_GIT) && lone.is_some();
            match lone {
                _ if is_main && as_it_is => move_entries(&scratch, base),
                Some(top) => fs::merge_move(&top, &folder),
                None => fs::merge_move(&scratch, &folder),
            }
        })
    };
    fs::remove(&scratch)?;
    outcome
}

/// As `tar -C base` would, except that no link takes the place of one of our directories.
fn move_entries(scratch: &Path, base: &Path) -> Result<()> {
    for entry in fs::list(scratch)? {
        let to = base.join(entry.file_name().unwrap_or_default());
        let leads_outside = entry.is_symlink()
            && !fs::resolve(&entry).starts_with(fs::resolve(scratch))
            && entry.is_dir();
        anyhow::ensure!(
            !leads_outside,
            "the archive's top holds {}, a link to outside it",
            fs::file_name(&entry)
        );
        fs::merge_move(&entry, &to)?;
    }
    Ok(())
}
