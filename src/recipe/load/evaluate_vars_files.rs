//! The second round with the shell: makes a [`HookCode`] from each set of vars files.
//!
//! The text of a vars file shows its functions. If it also has top-level code, the shell is asked
//! which variables that code sets. The questions about the files in `vars/` are prepared during the
//! first round, before it is known which files are used.

use super::complaints::tidy_complaint;
use super::find_vars_files::{VarsFileFinder, VarsFileSet};
use super::loading_shell::{ENDS_THE_SHELL, LoadingShell};
use super::read_variables::{is_shells_own, recipe_variables};
use super::scan_files::outline_of_sourced;
use super::shell_commands::source_by_itself;
use super::shell_messages::{self, ShellMessage};
use super::vars_file_questions::{
    NameMentions, ask_in_own_subshell, ask_in_shared_subshell, needs_evaluation,
    only_sets_variables,
};
use crate::process::Env;
use crate::recipe::hooks::HookCode;
use crate::recipe::request::LoadRequest;
use crate::recipe::shell_file::{Role, ShellFile};
use crate::recipe::tree::Tree;
use crate::recipe::vars::Origin;
use crate::shell::script::Outline;
use anyhow::Result;
use indexmap::IndexMap;
use std::path::PathBuf;

pub type CodeBySet = IndexMap<VarsFileSet, HookCode>;

/// The vars files that are likely to be used, read while the shell still sources the tree.
pub struct PreloadedVars {
    /// The sets that `question` asks about, in its order.
    to_ask: CodeBySet,
    others: CodeBySet,
    question: String,
}

impl PreloadedVars {
    pub fn read(finder: &mut VarsFileFinder, request: &LoadRequest) -> Result<Self> {
        let mut harmless = CodeBySet::new();
        let mut others = CodeBySet::new();
        for set in finder.likely_sets()? {
            let code = read_code(&set, request);
            if needs_evaluation(&code) && only_sets_variables(&code) {
                harmless.insert(set, code);
            } else {
                others.insert(set, code);
            }
        }

        let mentions = NameMentions::count(harmless.values());
        let mut to_ask = CodeBySet::new();
        for (set, code) in harmless {
            if mentions.is_independent(&code) {
                to_ask.insert(set, code);
            } else {
                others.insert(set, code);
            }
        }

        Ok(Self {
            question: ask_in_shared_subshell(to_ask.values()),
            to_ask,
            others,
        })
    }

    /// Takes over a shell that has sourced the tree and exports `shell_exports`.
    pub fn start_evaluating(
        self,
        mut shell: LoadingShell,
        shell_exports: Env,
    ) -> Result<VarsFileEvaluator> {
        if !self.to_ask.is_empty() {
            shell.send(&self.question)?;
        }
        Ok(VarsFileEvaluator {
            shell,
            shell_exports,
            asked: self.to_ask,
            not_asked: self.others,
        })
    }
}

pub struct VarsFileEvaluator {
    shell: LoadingShell,
    /// What the shell exports before it has sourced any vars file.
    shell_exports: Env,
    /// The sets that the shell works on, in the order in which it will answer.
    asked: CodeBySet,
    not_asked: CodeBySet,
}

impl VarsFileEvaluator {
    /// Sends the shell a question for each of `sets` that needs evaluating and has not been asked
    /// about. Returns the code of the sets that need no shell.
    pub fn ask_about(&mut self, sets: &[VarsFileSet], request: &LoadRequest) -> Result<CodeBySet> {
        let mut finished = CodeBySet::new();
        let mut questions = String::new();
        for set in sets {
            if finished.contains_key(set) || self.asked.contains_key(set) {
                continue;
            }

            let preloaded = self.not_asked.swap_remove(set);
            let code = preloaded.unwrap_or_else(|| read_code(set, request));
            if needs_evaluation(&code) {
                questions += &ask_in_own_subshell(&code);
                self.asked.insert(set.clone(), code);
            } else {
                finished.insert(set.clone(), code);
            }
        }

        if !questions.is_empty() {
            self.shell.send(&questions)?;
        }
        Ok(finished)
    }

    /// Waits for the shell, and returns the code of every set that it was asked about. A mistake in
    /// one set is a fault of that set alone.
    pub fn wait_for_answers(mut self, tree: &Tree) -> Result<CodeBySet> {
        if self.asked.is_empty() {
            return Ok(self.asked);
        }

        let answer = self.shell.answer()?;
        let messages = shell_messages::parse(&answer);
        let mut attempts = messages.split(|message| matches!(message, ShellMessage::StartingOver));
        let last_attempt = attempts.next_back().unwrap_or_default();

        let ends_answer = |message: &_| matches!(message, &ShellMessage::Evaluated { .. });
        let answers = last_attempt.split_inclusive(ends_answer);
        for (code, answer) in self.asked.values_mut().zip(answers) {
            apply_answer(code, answer, tree, &self.shell_exports);
        }
        Ok(self.asked)
    }
}

/// What a set of vars files says, as far as its text tells.
fn read_code(paths: &[PathBuf], request: &LoadRequest) -> HookCode {
    let mut code = HookCode {
        is_group_recipe: true,
        ..HookCode::default()
    };
    for path in paths {
        match ShellFile::read(&request.root, path, Role::Vars) {
            Ok(file) => {
                code.outline.append(Outline::of(&file.text));
                code.setup += &source_by_itself(request, &file);
                code.files.push(file.shown().into());
            }
            Err(error) => code.fault = Some(format!("{error:#}")),
        }
    }
    code
}

fn apply_answer(code: &mut HookCode, answer: &[ShellMessage], tree: &Tree, shell_exports: &Env) {
    let mut complaint = ENDS_THE_SHELL.to_owned();
    for message in answer {
        match *message {
            ShellMessage::Variable { name, value } => keep_if_changed(code, name, value, tree),
            ShellMessage::AllVariables { set, exported } => {
                for variable in recipe_variables(set) {
                    keep_if_changed(code, variable.name, &variable.value, tree);
                }
                code.exports.extend(new_exports(exported, shell_exports));
            }
            ShellMessage::Sourced(file) => {
                let sourced = outline_of_sourced(&tree.root, file);
                code.outline.functions.extend(sourced.functions);
                code.outline.top_level += &sourced.top_level;
            }
            ShellMessage::Printed { text, .. } => complaint = tidy_complaint(text),
            ShellMessage::Evaluated { succeeded: false } => {
                let files = code.files.join(", ");
                code.fault = Some(format!("cannot load {files}: {complaint}"));
            }
            _ => {}
        }
    }
}

fn keep_if_changed(code: &mut HookCode, name: &str, value: &str, tree: &Tree) {
    if tree.scope.get(name) != value && !is_shells_own(name) {
        code.variables.insert(name, value, Origin::VarsFile);
    }
}

/// The variables in the output of `export -p` that differ from `before`.
fn new_exports(output: &str, before: &Env) -> Env {
    let mut exports = Env::new();
    for variable in recipe_variables(output) {
        let old_value = before.get(variable.name);
        if old_value.is_none_or(|old| *old != variable.value) {
            exports.insert(variable.name.into(), variable.value.into());
        }
    }
    exports
}
