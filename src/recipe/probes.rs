//! Asks the loading shell what the top level of each set of vars files sets.

use super::hooks::Code;
use super::scope::Scope;
use super::script;
use super::shell::{self, Report, Shell};
use super::vars::Origin;
use super::vars_files::{Codes, add_sourced, is_shells_own};
use crate::sys::process::Env;
use crate::sys::sh;
use anyhow::Result;
use indexmap::IndexSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// Whether only the shell can tell what the code's top level sets.
fn needs_probe(code: &Code) -> bool {
    code.fault.is_none() && !code.outline.top_level.is_empty()
}

/// Whether sourcing it can do nothing but set variables, so that it is no matter if no package uses it.
pub fn is_harmless(code: &Code) -> bool {
    let top_level = &code.outline.top_level;
    !(code.outline.runs_commands || top_level.contains(['`', '<', '>']) || top_level.contains("$("))
}

/// The sets that the shell has been asked about, in that order.
#[derive(Default)]
pub struct Probes(IndexSet<Vec<PathBuf>>);

impl Probes {
    pub fn includes(&self, set: &[PathBuf]) -> bool {
        self.0.contains(set)
    }

    /// Has the shell start on those that need it, each in a subshell.
    pub fn start<'a>(
        &mut self,
        codes: impl Iterator<Item = (&'a Vec<PathBuf>, &'a Code)>,
        shell: &mut Shell,
    ) -> Result<()> {
        let mut question = String::new();
        for (_, code) in codes.filter(|(set, code)| needs_probe(code) && self.0.insert(set.to_vec())) {
            let _ = write!(question, "(\n{}", code.setup);
            if code.outline.runs_commands {
                question.push_str("__cm_dump\n");
            } else {
                question.push_str("__cm_tell_variables");
                for name in assigned_names(&code.outline.top_level) {
                    let _ = write!(question, " {name} \"${{{name}-}}\"");
                }
                question.push('\n');
            }
            question.push_str(")\n__cm_tell probed $?\n");
        }
        if question.is_empty() { Ok(()) } else { shell.tell(&question) }
    }

    /// Adds the answers to `codes`. A fault in one set of files spoils only its packages.
    pub fn finish(
        self,
        codes: &mut Codes,
        root: &Path,
        shell: &mut Shell,
        (scope, exports): (&Scope, &Env),
    ) -> Result<()> {
        let answer = if self.0.is_empty() { String::new() } else { shell.answer()? };
        let (reports, _) = shell::reports(&answer);
        for (set, reports) in
            self.0.iter().zip(reports.split_inclusive(|report| matches!(report, Report::Probed { .. })))
        {
            if let Some(code) = codes.get_mut(set) {
                learn(code, reports, root, (scope, exports));
            }
        }
        Ok(())
    }
}

fn learn(code: &mut Code, reports: &[Report], root: &Path, (scope, exports): (&Scope, &Env)) {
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
                sh::assignments(all).for_each(|variable| note(variable.name, &variable.value));
                let is_new = |new: &sh::Assignment| exports.get(new.name).is_none_or(|old| *old != new.value);
                let new = sh::assignments(exported).filter(|new| is_new(new) && !is_shells_own(new.name));
                code.exports.extend(new.map(|new| (new.name.into(), new.value.into())));
            }
            Report::Sourced(file) => add_sourced(&mut code.outline, root, file),
            Report::Noise { text, .. } => complaint = shell::tidy_complaint(text),
            Report::Probed { succeeded: false } => {
                code.fault = Some(format!("cannot load {}: {complaint}", code.files.join(", ")));
            }
            _ => {}
        }
    }
}

/// The names before each `=` and `:=`. Text inside a value may add a few; asking for those does no harm.
fn assigned_names(code: &str) -> IndexSet<&str> {
    let before = code.match_indices('=').map(|(at, _)| code[..at].trim_end_matches(':'));
    let last_name = |text| str::rsplit(text, |c: char| !c.is_ascii_alphanumeric() && c != '_').next();
    before.filter_map(last_name).flat_map(script::identifiers).collect()
}
