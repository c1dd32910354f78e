//! Writes the scripts that ask the shell what the top level of some vars files sets.
//!
//! The answer to each question ends with an `Evaluated` message.

use crate::recipe::hooks::HookCode;
use crate::shell;
use crate::shell::script::{self, TokenKind};
use indexmap::IndexSet;
use std::collections::{HashMap, HashSet};

/// Whether the code has a top level, which only the shell can evaluate.
pub fn needs_evaluation(code: &HookCode) -> bool {
    code.fault.is_none() && !code.outline.top_level.is_empty()
}

/// Whether sourcing the code can do nothing but set variables. Then it does no harm to ask about
/// it, even if no package uses it.
pub fn only_sets_variables(code: &HookCode) -> bool {
    let top_level = &code.outline.top_level;
    let substitutes_or_redirects = top_level.contains(['`', '<', '>']) || top_level.contains("$(");
    !code.outline.runs_commands && !substitutes_or_redirects
}

/// How many pieces of code mention each name at their top level.
pub struct NameMentions(HashMap<String, usize>);

impl NameMentions {
    pub fn count<'a>(codes: impl Iterator<Item = &'a HookCode>) -> Self {
        let mut mentions = HashMap::new();
        for code in codes {
            let names: HashSet<&str> = script::identifiers(&code.outline.top_level).collect();
            for name in names {
                *mentions.entry(name.to_owned()).or_default() += 1;
            }
        }
        Self(mentions)
    }

    /// Whether no other piece of code mentions a variable that this code may set.
    pub fn is_independent(&self, code: &HookCode) -> bool {
        let assigned = assigned_names(&code.outline.top_level);
        assigned.iter().all(|name| self.0.get(*name) == Some(&1))
    }
}

/// The question for several independent pieces of code in one subshell, since starting a subshell
/// is most of the cost. If a piece ends that subshell, the shell starts over with a subshell for
/// each piece.
pub fn ask_in_shared_subshell<'a>(codes: impl Iterator<Item = &'a HookCode>) -> String {
    let mut together = String::new();
    let mut apart = String::new();
    for code in codes {
        together += &question(code);
        together += "__cm_tell probed 0\n";
        apart += &ask_in_own_subshell(code);
    }
    format!("(\n{together}) || {{\n__cm_tell again\n{apart}}}\n")
}

pub fn ask_in_own_subshell(code: &HookCode) -> String {
    format!("(\n{})\n__cm_tell probed $?\n", question(code))
}

/// The script that sources the code and prints the variables that it may have set. If the code runs
/// commands, it prints all variables.
fn question(code: &HookCode) -> String {
    let setup = &code.setup;
    if code.outline.runs_commands {
        return format!("{setup}__cm_dump\n");
    }

    let mut arguments = String::new();
    for name in assigned_names(&code.outline.top_level) {
        arguments += &format!(" {name} \"${{{name}-}}\"");
    }
    format!("{setup}__cm_tell_variables{arguments}\n")
}

/// The names that the code may assign, by `NAME=`, `${NAME:=` or `${NAME=`. In code with
/// arithmetic, which can assign too, every name counts.
fn assigned_names(code: &str) -> IndexSet<&str> {
    if code.contains("$((") {
        return script::identifiers(code).collect();
    }

    let mut names = IndexSet::new();
    for token in script::tokens(code) {
        if token.kind == TokenKind::Assignment {
            names.extend(script::assigned_name(token.text));
        }
    }
    for expansion in code.split("${").skip(1) {
        if let Some(name) = script::assigned_name(expansion) {
            names.insert(name);
        } else if let Some((name, _)) = expansion.split_once(":=")
            && shell::is_name(name)
        {
            names.insert(name);
        }
    }
    names
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_names_that_can_be_assigned_are_asked_for() {
        let names = super::assigned_names(
            "A=1 B=\"\nc_cv=yes ${C:=x=y}\" ; : ${D=${E:=1}} ${F:-G=1} ${H}=2 ; ",
        );
        assert_eq!(Vec::from_iter(names), ["A", "B", "C", "D", "E"]);
    }
}
