//! The inputs that are shell code, with the variables and files that it mentions.

use super::gatherer::Gatherer;
use super::{ignored, restart};
use crate::digest;
use crate::fingerprint::edition::Rule;
use crate::fingerprint::label::{InputKind, InputLabel};
use crate::recipe::Step;
use crate::recipe::hooks::Hook;
use crate::shell::pattern::Pattern;
use crate::shell::script;
use anyhow::Result;
use indexmap::IndexSet;

/// A variable that shell code mentions. A package variable is named without its `PKG_`.
struct MentionedVariable<'a> {
    name: &'a str,
    text: &'a str,
}

impl<'a> Gatherer<'a> {
    pub(super) fn add_code_tags(&mut self) {
        for (tag, code) in &self.package.extras.code_tags {
            let label = InputLabel::new(InputKind::CodeTag, &format!("[{tag}]"));
            self.inputs.add_text(Step::FetchExtract, label, code);
        }
    }

    /// Adds the hooks that the user wrote. An adapter's hooks are crossmill's own code, and the
    /// `check` hook changes no result.
    pub(super) fn add_hooks(&mut self) -> Result<()> {
        let hooks = &self.package.hooks;
        if !hooks.code.is_group_recipe {
            return Ok(());
        }

        let outline = &hooks.code.outline;
        if outline.runs_commands {
            let label = InputLabel::new(InputKind::TopLevelCode, &hooks.code.files.join(", "));
            self.add_code(Step::FetchExtract, label, &outline.top_level)?;
        }

        for (&hook, function) in &hooks.found {
            if hook != Hook::Check {
                let label = InputLabel::new(InputKind::Hook, function);
                let code = hooks.text_of(function, &self.tree.functions);
                self.add_code(restart::for_hook(hook), label, &code)?;
            }
        }
        Ok(())
    }

    fn add_code(&mut self, step: Step, label: InputLabel, code: &str) -> Result<()> {
        self.inputs.add_digest(step, label, &digest::of_bytes(code));
        self.add_named_files(step, code)?;
        self.naming_texts.push((step, code.into()));
        self.add_mentioned_variables(step, code)?;

        if self.edition.has(Rule::ComputedNames) {
            for name in self.names_computed_by(code) {
                self.add_computed_name(step, &name)?;
            }
        }
        Ok(())
    }

    /// The function and variable names that `code` computes. A name with an unknown part expands to
    /// every matching name in the package's own vars files. Matching against the whole tree would
    /// make every package an input of this package.
    fn names_computed_by(&self, code: &str) -> Vec<String> {
        let own_code = &self.package.hooks.code;

        let mut names = Vec::new();
        for name in script::computed_names(code, &|variable| self.value_in_hooks(variable)) {
            if !name.contains('*') {
                names.push(name);
                continue;
            }

            let pattern = Pattern::new(&name);
            let variables = own_code.variables.values().map(|value| &value.name);
            let own_names = own_code.outline.functions.keys().chain(variables);
            names.extend(own_names.filter(|own| pattern.matches(own)).cloned());
        }
        names
    }

    fn add_computed_name(&mut self, step: Step, name: &str) -> Result<()> {
        self.add_mentioned_variables(step, name)?;

        let label = InputLabel::new(InputKind::Hook, name);
        let is_counted = self.inputs.step(&label).is_some_and(|first| first <= step);
        let code = self.package.hooks.text_of(name, &self.tree.functions);
        if is_counted || code.is_empty() {
            return Ok(());
        }
        self.add_code(step, label, &code)
    }

    pub(super) fn add_mentioned_variables(&mut self, step: Step, code: &str) -> Result<()> {
        let identifiers: IndexSet<&str> = script::identifiers(code).collect();
        for identifier in identifiers {
            if !ignored::in_hooks(identifier) && !self.has_retired(identifier) {
                self.add_mentioned_variable(step, identifier)?;
            }
        }
        Ok(())
    }

    fn add_mentioned_variable(&mut self, step: Step, identifier: &str) -> Result<()> {
        if self.edition.has(Rule::KeptVariables) {
            self.add_kept_variable(step, identifier);
        }

        let Some(MentionedVariable { name, text }) = self.look_up(identifier) else {
            return Ok(());
        };
        if self.defaults.job_counts.is_job_count(name, text) {
            return Ok(());
        }

        if name != identifier {
            let label = InputLabel::new(InputKind::Variable, name);
            return self.add_value(step, label, &self.spelling_of(name, text));
        }

        // A package variable of the same name already has the usual label, so the shell variable
        // needs a label of another kind.
        let namesake = self.package.vars.named(name);
        let kind = if self.edition.has(Rule::ShellVariables)
            && namesake.is_some_and(|other| other != text)
        {
            InputKind::ShellVariable
        } else {
            InputKind::Variable
        };
        self.add_value(step, InputLabel::new(kind, name), text)
    }

    /// The value that a hook's shell has for a variable, if that is known beforehand.
    pub(super) fn value_in_hooks(&self, identifier: &str) -> Option<String> {
        if identifier == "PKG_NAME" {
            return Some(self.package.name.clone());
        }
        Some(self.look_up(identifier)?.text.into())
    }

    /// Looks up a variable in the package's variables, then in its vars files, then in the tree.
    fn look_up<'b>(&self, identifier: &'b str) -> Option<MentionedVariable<'b>>
    where
        'a: 'b,
    {
        if let Some(name) = identifier.strip_prefix("PKG_")
            && let Some(text) = self.package.vars.named(name)
        {
            return Some(MentionedVariable { name, text });
        }

        let in_vars_files = self.package.hooks.code.variables.value(identifier);
        let value = in_vars_files.or_else(|| self.tree.scope.value(identifier))?;
        Some(MentionedVariable {
            name: identifier,
            text: &value.text,
        })
    }
}
