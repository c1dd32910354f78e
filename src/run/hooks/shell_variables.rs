//! Finds the plain variables that hooks have set in their shell, and sets them in the next shell.

use crate::recipe::is_shells_own;
use crate::state::hook_state::ChangedTexts;
use crate::steps::StepContext;
use crate::{shell, text};
use anyhow::Result;
use std::collections::HashMap;
use std::path::PathBuf;

/// The variables that the shell changes by itself.
const SELF_CHANGING: &[&str] = &[
    "EPOCHREALTIME",
    "EPOCHSECONDS",
    "FUNCNAME",
    "LINENO",
    "OPTIND",
    "RANDOM",
    "SECONDS",
    "SHELLOPTS",
    "SRANDOM",
];

/// The files into which a hook shell lists its variables. The list is too long for a message.
pub struct VariableListings {
    pub after_set_up: PathBuf,
    pub after_last_hook: PathBuf,
}

impl VariableListings {
    /// How the shell's variables differ from a new shell's. The environment and the package's
    /// variables are left out, since `context` carries them.
    pub fn changes(&self, context: &StepContext) -> Result<ChangedTexts> {
        let old_listing = text::read_or_empty(&self.after_set_up)?;
        let new_listing = text::read_or_empty(&self.after_last_hook)?;

        let mut old_values = HashMap::new();
        for old in shell::assignments(&old_listing) {
            old_values.insert(old.name, old.value);
        }

        let mut changes = ChangedTexts::new();
        for new in shell::assignments(&new_listing) {
            if old_values.remove(new.name).as_ref() != Some(&new.value) {
                changes.insert(new.name.into(), Some(new.value.into()));
            }
        }
        for unset in old_values.into_keys() {
            changes.insert(unset.into(), None);
        }

        changes.retain(|name, _| is_plain_variable(name, context));
        Ok(changes)
    }
}

/// Shell code that makes the changes again.
pub fn as_shell_code(changes: &ChangedTexts) -> String {
    let mut code = String::new();
    for (name, value) in changes {
        if !shell::is_name(name) {
            continue;
        }
        match value {
            Some(value) => shell::assign(&mut code, name, value),
            None => code += &format!("unset {name}\n"),
        }
    }
    code
}

fn is_plain_variable(name: &str, context: &StepContext) -> bool {
    let is_package_variable = name
        .strip_prefix("PKG_")
        .is_some_and(|rest| context.vars.names().any(|known| known == rest));
    let is_carried_by_context = is_package_variable || context.env.contains_key(name);
    !is_carried_by_context && !is_shells_own(name) && !SELF_CHANGING.contains(&name)
}
