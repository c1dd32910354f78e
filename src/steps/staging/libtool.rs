//! Tells the libtool archives that only a linker reads from other files that end in `.la`.

use crate::relocate;
use anyhow::Result;
use std::path::Path;

/// The fields that identify a libtool archive.
const ARCHIVE_FIELDS: [&str; 3] = ["dlname=", "library_names=", "old_library="];

/// A plug-in's archive has this line. libltdl loads the plug-in by that archive.
const PLUG_IN_LINE: &str = "shouldnotlink=yes";

pub fn has_archive_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "la")
}

/// Whether the file is a libtool archive that only linking needs. Links are followed.
pub fn is_for_linking(path: &Path) -> Result<bool> {
    if !path.is_file() {
        return Ok(false);
    }
    let content = relocate::read_small_text(path)?.unwrap_or_default();
    let text = String::from_utf8_lossy(&content);

    let is_field = |line: &str| ARCHIVE_FIELDS.iter().any(|field| line.starts_with(field));
    Ok(text.lines().any(is_field) && !text.lines().any(|line| line == PLUG_IN_LINE))
}
