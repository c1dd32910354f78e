//! Carries the user's edit of one file over to its clean version.

use super::patchable_file::PatchableFile;
use crate::text;
use anyhow::{Context, Result};
use diffy::DiffOptions;
use std::path::Path;

/// The three versions of a file that are merged.
pub struct MergeInputs {
    /// The file as the build left it.
    pub built: Option<PatchableFile>,
    /// The file as the user left it.
    pub edited: Option<PatchableFile>,
    /// The file in clean source, with the old patch applied.
    pub clean: Option<PatchableFile>,
}

pub enum Merged {
    /// `clean` with the change from `built` to `edited`.
    Held(Option<PatchableFile>),
    /// No patch can hold the edit, for this reason.
    LeftOut(&'static str),
}

pub fn merge(file: &Path, inputs: MergeInputs) -> Result<Merged> {
    let name = file.display();
    if inputs.built == inputs.edited {
        return Ok(Merged::Held(inputs.clean));
    }
    let Some(edited) = inputs.edited else {
        return Ok(Merged::Held(None));
    };

    if inputs.built.is_some() && inputs.clean.is_none() {
        return Ok(Merged::LeftOut("the build or a later patch creates it"));
    }
    if text::is_binary(&edited.content) {
        return Ok(Merged::LeftOut("a patch cannot hold a binary file"));
    }
    let (Some(built), Some(clean)) = (inputs.built, inputs.clean) else {
        // The user has created the file.
        return Ok(Merged::Held(Some(edited)));
    };

    let content = merge_content(&built.content, &edited.content, &clean.content);
    let content = content.with_context(|| {
        format!("your edit to {name} changes lines that the build or a later patch wrote; --patch names another patch")
    })?;
    let is_executable = if built.is_executable == edited.is_executable {
        clean.is_executable
    } else {
        edited.is_executable
    };
    Ok(Merged::Held(Some(PatchableFile {
        content,
        is_executable,
    })))
}

/// Applies the change from `built` to `edited` to `clean`. `None` if it conflicts.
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
