//! Reads the variables that the shell prints once it has sourced the tree.

use super::shell_messages::ShellMessage;
use crate::process::Env;
use crate::recipe::request::LoadRequest;
use crate::recipe::vars::{Origin, Scope};
use crate::shell::{self, Assignment};

/// Every variable, each with the origin of its value.
pub fn read_scope(messages: &[ShellMessage], request: &LoadRequest) -> Scope {
    let mut scope = Scope::default();
    for message in messages {
        if let ShellMessage::AllVariables { set, .. } = message {
            for variable in recipe_variables(set) {
                scope.insert(variable.name, variable.value, Origin::Tree);
            }
        }
    }

    for (name, (_, origin)) in &request.overrides {
        scope.set_origin(name, *origin);
    }

    // A value keeps the origin "built in" only if no file has changed it since.
    for message in messages {
        if let ShellMessage::BuiltInDefault { name, value } = *message
            && scope.get(name) == value
        {
            scope.set_origin(name, Origin::BuiltIn);
        }
    }
    scope
}

/// All that the shell exports, with what it has inherited.
pub fn read_exports(messages: &[ShellMessage]) -> Env {
    let mut exports = Env::new();
    for message in messages {
        if let ShellMessage::AllVariables { exported, .. } = message {
            for variable in recipe_variables(exported) {
                exports.insert(variable.name.into(), variable.value.into());
            }
        }
    }
    exports
}

/// The variables in the output of `set` or `export -p`, without the shell's own.
pub fn recipe_variables(output: &str) -> impl Iterator<Item = Assignment<'_>> {
    shell::assignments(output).filter(|variable| !is_shells_own(variable.name))
}

/// Whether the variable is one that a shell, or our code in it, keeps for itself.
pub fn is_shells_own(name: &str) -> bool {
    name.starts_with("__cm_")
        || name.starts_with("BASH")
        || matches!(name, "_" | "PWD" | "OLDPWD" | "SHLVL" | "PIPESTATUS")
}
