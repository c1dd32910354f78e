//! Runs the user's editor.

use crate::process::{Env, supervisor};
use anyhow::Result;
use std::path::Path;
use std::process::ExitStatus;

const DEFAULT_EDITOR: &str = "vi";

/// Opens a file, and waits until the editor ends.
pub fn open(file: &Path, env: &Env) -> Result<ExitStatus> {
    // By convention, the variable holds shell code.
    let script = format!("{} \"$1\"", chosen_editor(env));

    supervisor::leave_signals_to_child();
    let editor = duct::cmd!("/bin/sh", "-c", script, "sh", file);
    Ok(editor.unchecked().run()?.status)
}

fn chosen_editor(env: &Env) -> &str {
    for variable in ["EDITOR", "VISUAL"] {
        if let Some(editor) = env.get(variable)
            && !editor.is_empty()
        {
            return editor;
        }
    }
    DEFAULT_EDITOR
}
