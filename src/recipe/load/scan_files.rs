//! Learns what can be known of a tree without a shell: its functions, patches and extra files.

use crate::recipe::shell_file::{Role, ShellFile};
use crate::shell::script::{Functions, Outline};
use crate::{fs, text};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::Path;

pub struct ScannedFiles {
    /// The functions that the tree's files define, apart from its library.
    pub functions: Functions,
    /// The names in `patches/`.
    pub patch_names: BTreeSet<String>,
    /// The names in `files/`.
    pub file_names: BTreeSet<String>,
}

pub fn scan_files(root: &Path, files: &[ShellFile]) -> Result<ScannedFiles> {
    let patch_names = fs::names(&root.join("patches"))?.into_iter().collect();
    let file_names = fs::names(&root.join("files"))?.into_iter().collect();

    let mut functions = Functions::default();
    for file in files {
        let may_define_function = file.text.contains("()") || file.text.contains("( )");
        if file.role != Role::Library && may_define_function {
            functions.extend(Outline::of(&file.text).functions);
        }
    }

    Ok(ScannedFiles {
        functions,
        patch_names,
        file_names,
    })
}

/// The outline of a file that a recipe has sourced by itself. An unreadable file has an empty
/// outline.
pub fn outline_of_sourced(root: &Path, file: &str) -> Outline {
    let text = text::read(&root.join(file)).unwrap_or_default();
    Outline::of(&text)
}
