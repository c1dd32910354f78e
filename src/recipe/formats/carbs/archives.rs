//! Decides which sources are unpacked before `build` runs. Carbs and KISS both decide by the end of
//! the name, so a query after an archive's name keeps it packed.
//!
//! Carbs's `cpt` also unpacks zip and cpio archives, but no local file. `kiss` unpacks only
//! tarballs, including local tarballs. A recipe does not say which system it is for. So where the
//! two differ, an archive is unpacked unless `build` shows that it expects the file.

use crate::recipe::source::Location;
use crate::text;
use std::path::Path;

const COMPRESSIONS: &[&str] = &[
    "bz", "bz2", "bzip2", "gz", "gzip", "lz", "lzip", "lzma", "xz", "zst", "zstd",
];
const SHORT_TAR_EXTENSIONS: &[&str] = &["tbz", "tbz2", "tgz", "tlz", "txz", "tzst"];

/// The query that KISS's recipes use to keep an archive packed.
pub const NO_EXTRACT: &str = "?no-extract";

#[derive(PartialEq, Eq)]
enum ArchiveFormat {
    Tar,
    Cpio,
    Zip,
}

impl ArchiveFormat {
    fn of(name: &str) -> Option<Self> {
        let (stem, mut extension) = name.rsplit_once('.')?;
        if SHORT_TAR_EXTENSIONS.contains(&extension) {
            return Some(Self::Tar);
        }
        if extension == "zip" {
            return Some(Self::Zip);
        }

        if COMPRESSIONS.contains(&extension) {
            extension = stem.rsplit_once('.')?.1;
        }
        match extension {
            "tar" => Some(Self::Tar),
            "cpio" => Some(Self::Cpio),
            _ => None,
        }
    }
}

pub fn is_unpacked(name: &str, location: &Location, recipe: &Path) -> bool {
    let Some(format) = ArchiveFormat::of(name) else {
        return false;
    };
    let is_remote = matches!(location, Location::Remote(_));
    if format == ArchiveFormat::Tar && is_remote {
        return true;
    }
    !names_archive(&build_code(recipe), name)
}

/// Whether `build` expects an archive with [`NO_EXTRACT`] under its name without that query. `kiss`
/// never drops the query, but a recipe that was written for crossmill may rely on that.
pub fn expects_plain_name(name: &str, recipe: &Path) -> bool {
    let code = build_code(recipe);
    !code.contains("no-extract") && names_archive(&code, name)
}

/// Whether the code seems to name the archive. Only the name's start and end are compared, since a
/// script may write it with a variable or a pattern.
fn names_archive(code: &str, name: &str) -> bool {
    let start = name.split(['-', '_', '.']).next().unwrap_or(name);
    let end = name.rfind('.').map_or(name, |dot| &name[dot..]);

    for word in code.split(|c: char| c.is_whitespace() || ";|&<>()".contains(c)) {
        let word = word.replace(['"', '\''], "");
        let file = word.rsplit('/').next().unwrap_or_default();

        // A path below `$1` is an installed file, and not the archive.
        let is_staged = word.starts_with("$1/") || word.starts_with("$DESTDIR/");
        let may_start_so = file.starts_with(start) || file.starts_with(['*', '$']);
        if may_start_so && file.ends_with(end) && !is_staged {
            return true;
        }
    }
    false
}

/// The `build` script without its comment lines. A missing script is reported elsewhere.
fn build_code(recipe: &Path) -> String {
    let script = text::read(&recipe.join("build")).unwrap_or_default();
    let mut lines: Vec<&str> = script.lines().collect();
    lines.retain(|line| !line.trim_start().starts_with('#'));
    lines.join("\n")
}
