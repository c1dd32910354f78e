//! Carries the user's edit of one file over to its clean version.

use super::patchable_file::PatchableFile;
use crate::text;
use anyhow::{Context, Result};
use diffy::DiffOptions;
use std::path::Path;

/// The three versions of a file that are merged.
pub struct MergeInputs {
    /// As the build left it.
    pub built: Option<PatchableFile>,
    /// As the user left it.
    pub edited: Option<PatchableFile>,
    /// As it is in clean source with the old local patch.
    pub clean: Option<PatchableFile>,
}

/// Returns `clean` with the change from `built` to `edited`.
pub fn merge(file: &Path, inputs: MergeInputs) -> Result<Option<PatchableFile>> {
    let name = file.display();
    if inputs.built == inputs.edited {
        return Ok(inputs.clean);
    }
    let Some(edited) = inputs.edited else {
        return Ok(None);
    };

    if inputs.built.is_some() && inputs.clean.is_none() {
        log::warn!("left out {name}, which the build or a later patch creates");
        return Ok(None);
    }
    if text::is_binary(&edited.content) {
        log::warn!("left out {name}: a patch cannot hold a binary file");
        return Ok(inputs.clean);
    }
    let (Some(built), Some(clean)) = (inputs.built, inputs.clean) else {
        // The user has created the file.
        return Ok(Some(edited));
    };

    let content = merge_content(&built.content, &edited.content, &clean.content);
    let content = content.with_context(|| {
        format!("your edit to {name} changes lines that the build or a later patch wrote")
    })?;
    let is_executable = if built.is_executable == edited.is_executable {
        clean.is_executable
    } else {
        edited.is_executable
    };
    Ok(Some(PatchableFile {
        content,
        is_executable,
    }))
}

/// `None` if the changes conflict.
fn merge_content(built: &[u8], edited: &[u8], clean: &[u8]) -> Option<Vec<u8>> {
    if let Ok(merged) = diffy::merge_bytes(built, edited, clean) {
        return Some(merged);
    }

    // Changes to neighbouring lines conflict in a merge, but not in a patch that has no context.
    let edit = DiffOptions::new()
        .set_context_len(0)
        .create_patch_bytes(built, edited);
    diffy::apply_bytes(clean, &edit).ok()
}

#[cfg(test)]
mod tests {
    use super::merge_content;

    #[test]
    fn an_edit_beside_a_built_line_leaves_that_line_out() {
        let merged = merge_content(b"built\nold\n", b"built\nnew\n", b"clean\nold\n");
        assert_eq!(merged.unwrap(), b"clean\nnew\n");
    }

    #[test]
    fn an_edit_of_a_built_line_is_a_conflict() {
        assert_eq!(merge_content(b"built\n", b"edited\n", b"clean\n"), None);
    }
}
