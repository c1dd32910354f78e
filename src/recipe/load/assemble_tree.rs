//! Makes a [`Tree`] without packages from the shell's first answer.

use super::complaints::collect_warnings;
use super::read_groups::read_groups;
use super::read_variables::{read_exports, read_scope};
use super::scan_files::{ScannedFiles, outline_of_sourced};
use super::send_files::SentFiles;
use super::shell_messages::ShellMessage;
use crate::process::Env;
use crate::recipe::package::Packages;
use crate::recipe::request::LoadRequest;
use crate::recipe::settings::Settings;
use crate::recipe::step::StepSet;
use crate::recipe::tree::Tree;
use crate::recipe::vars::{Scope, VarSlots};
use anyhow::Result;

pub fn assemble_tree(
    request: &LoadRequest,
    sent: SentFiles,
    scanned: ScannedFiles,
    messages: &[ShellMessage],
) -> Result<Tree> {
    let mut functions = scanned.functions;
    for message in messages {
        if let ShellMessage::Sourced(file) = message {
            functions.extend(outline_of_sourced(&request.root, file).functions);
        }
    }

    let scope = read_scope(messages, request);
    log::trace!("read its variables");
    let groups = read_groups(messages, &scope)?;
    let settings = Settings::from_scope(&scope, &request.root)?;
    let warnings = collect_warnings(messages, sent.compat)?;

    Ok(Tree {
        root: request.root.clone(),
        request: request.clone(),
        settings,
        groups,
        packages: Packages::default(),
        exports: exported_by_files(messages, request),
        slots: VarSlots::new(scope.get("DEFAULT_BUILD_VARS"), sent.compat),
        steps: known_steps(&scope),
        scope,
        compat: sent.compat,
        files: sent.files,
        defaults_script: sent.defaults_script,
        functions,
        patch_names: scanned.patch_names,
        file_names: scanned.file_names,
        warnings,
    })
}

/// The shell's exports, except the variables that it was started with.
fn exported_by_files(messages: &[ShellMessage], request: &LoadRequest) -> Env {
    let inherited = request.kept_env([]);
    let mut exports = read_exports(messages);
    exports.retain(|name, value| inherited.get(name) != Some(value));
    exports
}

fn known_steps(scope: &Scope) -> StepSet {
    let declared = StepSet::named_in(scope.get("DEFAULT_BUILD_STEPS"));
    if declared.is_empty() {
        StepSet::ALL
    } else {
        declared
    }
}
