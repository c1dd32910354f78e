//! Reads a tree's files and sends them to the shell in batches, so that both work at once.

use super::find_files::{self, FoundFile};
use super::loading_shell::LoadingShell;
use super::shell_commands::{self, LoadMode};
use super::shell_messages::ShellMessage;
use crate::compat::Compat;
use crate::error::usage;
use crate::recipe::request::LoadRequest;
use crate::recipe::shell_file::{Role, ShellFile};
use anyhow::Result;
use std::path::Path;

const FILES_PER_BATCH: usize = 150;

/// What the shell has been sent in the first round.
pub struct SentFiles {
    pub files: Vec<ShellFile>,
    /// The script that came before the groups.
    pub defaults_script: String,
    pub compat: Compat,
    mode: LoadMode,
}

/// The error for a concatenated file that has swallowed the start of the next file, as an unclosed
/// quote does.
#[derive(Debug, thiserror::Error)]
#[error("a file runs on into the next")]
pub struct FileSwallowed;

/// Sends the tree's files, and returns while the shell is still at work. Its answer will end with
/// every variable.
pub fn send_files(
    request: &LoadRequest,
    mode: LoadMode,
    shell: &mut LoadingShell,
) -> Result<SentFiles> {
    let root = &request.root;
    let home = request.caller_env.get("HOME").map(Path::new);

    let before_groups = find_files::before_groups(root, home).map_err(as_usage_error)?;
    let mut files = read_all(root, &before_groups)?;
    let defaults = files.iter().filter(|file| file.role == Role::Defaults);
    let compat = Compat::detect(root, defaults.map(|file| file.text.as_str()));
    let defaults_script = shell_commands::defaults_script(request, &files, compat, mode);
    shell.send(&defaults_script)?;

    let recipes = find_files::recipes(root).map_err(as_usage_error)?;
    for batch in recipes.chunks(FILES_PER_BATCH) {
        let batch = read_all(root, batch)?;
        shell.send(&shell_commands::source_all(request, &batch, mode))?;
        files.extend(batch);
    }
    shell.send(shell_commands::END_OF_TREE)?;

    Ok(SentFiles {
        files,
        defaults_script,
        compat,
        mode,
    })
}

impl SentFiles {
    /// Checks by the shell's answer that it has started on every file.
    pub fn check_all_sourced(&self, messages: &[ShellMessage]) -> Result<(), FileSwallowed> {
        let mut started = 0;
        for message in messages {
            match message {
                ShellMessage::FileStarted(_) => started += 1,
                ShellMessage::SilentFiles(count) => started += count,
                _ => {}
            }
        }

        // The built-in defaults announce themselves as one more file.
        let expected = self.files.len() + 1;
        if self.mode == LoadMode::Concatenated && started < expected {
            return Err(FileSwallowed);
        }
        Ok(())
    }
}

fn read_all(root: &Path, found: &[FoundFile]) -> Result<Vec<ShellFile>> {
    found
        .iter()
        .map(|file| ShellFile::read(root, &file.path, file.role).map_err(as_usage_error))
        .collect()
}

fn as_usage_error(error: anyhow::Error) -> anyhow::Error {
    usage(format!("{error:#}"))
}
