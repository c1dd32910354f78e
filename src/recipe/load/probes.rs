//! Asks the loading shell what the top level of each set of vars files sets.

use super::loading_shell::Shell;
use super::reports;
use super::reports::Report;
use super::vars_files::{Codes, add_sourced, is_shells_own};
use crate::process::Env;
use crate::recipe::hooks::HookCode;
use crate::recipe::vars::Origin;
use crate::recipe::vars::scope::Scope;
use crate::shell;
use crate::shell::script;
use anyhow::Result;
use indexmap::IndexSet;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// Whether only the shell can tell what the code's top level sets.
fn needs_probe(code: &HookCode) -> bool {
    code.fault.is_none() && !code.outline.top_level.is_empty()
}

/// Whether sourcing it can do nothing but set variables, so that it is no matter if no package uses it.
fn is_harmless(code: &HookCode) -> bool {
    let top_level = &code.outline.top_level;
    !(code.outline.runs_commands || top_level.contains(['`', '<', '>']) || top_level.contains("$("))
}

/// The sets that the shell has been asked about, in that order.
pub struct Probes(IndexSet<Vec<PathBuf>>);

impl Probes {
    pub fn includes(&self, set: &[PathBuf]) -> bool {
        self.0.contains(set)
    }

    /// The harmless ones that have nothing to do with each other, and the script that asks about them. They share one
    /// subshell, since starting it is most of the cost. If one of them ends that, each gets its own.
    pub fn ahead(codes: &Codes) -> (Self, Option<String>) {
        let mut harmless = Vec::from_iter(
            codes
                .iter()
                .filter(|(_, code)| needs_probe(code) && is_harmless(code)),
        );
        let mut mentions: HashMap<&str, usize> = HashMap::default();
        for (_, code) in &harmless {
            let names: HashSet<&str> = script::identifiers(&code.outline.top_level).collect();
            names
                .into_iter()
                .for_each(|name| *mentions.entry(name).or_default() += 1);
        }
        harmless.retain(|(_, code)| {
            assigned_names(&code.outline.top_level)
                .iter()
                .all(|name| mentions.get(name) == Some(&1))
        });
        let script = (!harmless.is_empty()).then(|| {
            let together: String = harmless
                .iter()
                .map(|(_, code)| question(code) + "__cm_tell probed 0\n")
                .collect();
            let apart: String = harmless.iter().map(|(_, code)| in_subshell(code)).collect();
            format!("(\n{together}) || {{\n__cm_tell again\n{apart}}}\n")
        });
        (
            Self(harmless.into_iter().map(|(set, _)| set.clone()).collect()),
            script,
        )
    }

    /// Has the shell start on those that still need it.
    pub fn add<'a>(
        &mut self,
        codes: impl Iterator<Item = (&'a Vec<PathBuf>, &'a HookCode)>,
        shell: &mut Shell,
    ) -> Result<()> {
        let new = codes.filter(|(set, code)| needs_probe(code) && self.0.insert(set.to_vec()));
        let script: String = new.map(|(_, code)| in_subshell(code)).collect();
        if script.is_empty() {
            Ok(())
        } else {
            shell.tell(&script)
        }
    }

    /// Adds the answers to `codes`. A fault in one set of files spoils only its packages.
    pub fn finish(
        self,
        codes: &mut Codes,
        root: &Path,
        shell: &mut Shell,
        (scope, exports): (&Scope, &Env),
    ) -> Result<()> {
        let answer = if self.0.is_empty() {
            String::new()
        } else {
            shell.answer()?
        };
        let (reports, _) = reports::split(&answer);
        let reports = reports
            .rsplit(|report| matches!(report, Report::Again))
            .next()
            .unwrap_or_default();
        for (set, reports) in self
            .0
            .iter()
            .zip(reports.split_inclusive(|report| matches!(report, Report::Probed { .. })))
        {
            if let Some(code) = codes.get_mut(set) {
                learn(code, reports, root, (scope, exports));
            }
        }
        Ok(())
    }
}

fn learn(code: &mut HookCode, reports: &[Report], root: &Path, (scope, exports): (&Scope, &Env)) {
    let mut complaint = "it ends the shell".to_owned();
    for report in reports {
        let mut note = |name: &str, value: &str| {
            if scope.get(name) != value && !is_shells_own(name) {
                code.variables.insert(name, value, Origin::VarsFile);
            }
        };
        match *report {
            Report::Variable { name, value } => note(name, value),
            Report::Variables { all, exported } => {
                shell::assignments(all).for_each(|variable| note(variable.name, &variable.value));
                let is_new = |new: &shell::Assignment| {
                    exports.get(new.name).is_none_or(|old| *old != new.value)
                };
                let new = shell::assignments(exported)
                    .filter(|new| is_new(new) && !is_shells_own(new.name));
                code.exports
                    .extend(new.map(|new| (new.name.into(), new.value.into())));
            }
            Report::Sourced(file) => add_sourced(&mut code.outline, root, file),
            Report::Noise { text, .. } => complaint = reports::tidy_complaint(text),
            Report::Probed { succeeded: false } => {
                code.fault = Some(format!(
                    "cannot load {}: {complaint}",
                    code.files.join(", ")
                ));
            }
            _ => {}
        }
    }
}

fn question(code: &HookCode) -> String {
    if code.outline.runs_commands {
        return code.setup.clone() + "__cm_dump\n";
    }
    let names = assigned_names(&code.outline.top_level)
        .into_iter()
        .map(|name| format!(" {name} \"${{{name}-}}\""));
    format!(
        "{}__cm_tell_variables{}\n",
        code.setup,
        String::from_iter(names)
    )
}

fn in_subshell(code: &HookCode) -> String {
    format!("(\n{})\n__cm_tell probed $?\n", question(code))
}

/// Those of `NAME=`, `${NAME:=` and `${NAME=`. Arithmetic can assign as well, so there every name counts.
fn assigned_names(code: &str) -> IndexSet<&str> {
    if code.contains("$((") {
        return script::identifiers(code).collect();
    }
    let tokens = script::tokens(code)
        .into_iter()
        .filter(|token| token.kind == script::TokenKind::Assignment);
    let defaulted = code
        .split("${")
        .skip(1)
        .filter_map(|rest| script::assigned_name(rest).or_else(|| Some(rest.split_once(":=")?.0)));
    tokens
        .filter_map(|token| script::assigned_name(token.text))
        .chain(defaulted)
        .filter(|name| shell::is_name(name))
        .collect()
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
