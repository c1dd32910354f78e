//! The packages whose installed files were built from edits that no patch holds, or from a working
//! copy.

use super::source_edits::Edits;
use crate::prefix::Prefix;
use crate::store::{Stored, formats};
use crate::{fs, text};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

#[derive(Serialize, Deserialize)]
struct InstalledEdits {
    /// The output in the package's record when the note was written. If the record now has another
    /// output, the note is outdated.
    output: String,
    edits: Edits,
    working_copy: Option<String>,
}

/// Notes the edits and the working copy that the installed package was built with. With neither, it
/// removes the note.
pub fn note(
    prefix: &Prefix,
    package: &str,
    edits: Edits,
    working_copy: Option<String>,
) -> Result<()> {
    let path = prefix.store.installed_edits(package);
    if edits.is_empty() && working_copy.is_none() {
        return fs::remove(&path);
    }
    let Some(header) = prefix.header(package)? else {
        return Ok(());
    };

    let note = InstalledEdits {
        output: header.output.clone(),
        edits,
        working_copy,
    };
    formats::INSTALLED_EDITS.save(&path, &note)
}

/// Takes the files whose edits a patch now holds off the package's note.
pub fn forget(prefix: &Prefix, package: &str, held: &BTreeSet<PathBuf>) -> Result<()> {
    let Some(mut stored) = load(prefix, package)? else {
        return Ok(());
    };
    stored.edits.files.retain(|file| !held.contains(file));
    note(prefix, package, stored.edits, stored.working_copy)
}

/// The working copy of each package that was installed from a working copy.
pub fn working_copies(prefix: &Prefix) -> Result<BTreeMap<String, String>> {
    let mut dirs = BTreeMap::new();
    for package in fs::names(&prefix.store.installed_edits_dir())? {
        if let Some(dir) = load(prefix, &package)?.and_then(|note| note.working_copy) {
            dirs.insert(package, dir);
        }
    }
    Ok(dirs)
}

/// For each package that was installed with edits, a clause that names its edits.
pub fn describe_all(prefix: &Prefix) -> Result<BTreeMap<String, String>> {
    let mut clauses = BTreeMap::new();
    for package in fs::names(&prefix.store.installed_edits_dir())? {
        if let Some(InstalledEdits { edits, .. }) = load(prefix, &package)?
            && !edits.is_empty()
        {
            let mut places = Vec::from_iter(edits.files.iter().map(|it| it.display().to_string()));
            places.extend(edits.elsewhere.then(|| "files outside its source".into()));

            let places = text::some_of(places);
            clauses.insert(
                package,
                format!("installed with edits that no patch holds, to {places}"),
            );
        }
    }
    Ok(clauses)
}

fn load(prefix: &Prefix, package: &str) -> Result<Option<InstalledEdits>> {
    let path = prefix.store.installed_edits(package);
    let stored = Stored::classify(formats::INSTALLED_EDITS.load::<InstalledEdits>(&path))?;
    let header = Stored::classify(prefix.header(package))?;

    Ok(match (stored.present(), header.present()) {
        (Some(note), Some(header)) if note.output == header.output => Some(note),
        _ => None,
    })
}
