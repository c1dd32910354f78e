//! The inputs that are variables and settings.

use super::defaults::OWN_FILES;
use super::files::ROOT_VARIABLE;
use super::gatherer::Gatherer;
use super::path_patterns::replace_folder;
use super::{ignored, restart, spacing};
use crate::compat::names;
use crate::digest;
use crate::fingerprint::edition::{Rule, is_retired_variable};
use crate::fingerprint::label::{InputKind, InputLabel};
use crate::named::Named;
use crate::recipe::{Step, Var};
use anyhow::Result;

impl Gatherer<'_> {
    pub(super) fn add_package_variables(&mut self) -> Result<()> {
        for counted in &self.defaults.counted {
            let Some(value) = self.package.vars.value(counted.var) else {
                continue;
            };

            let label = counted.label.clone();
            if !self.edition.has(Rule::EvenSpacing) {
                self.add_value(counted.step, label, &value.text)?;
            } else if !self.is_portable()
                && let Some(prepared) = self.defaults.prepared(counted, value)
            {
                self.inputs.add(counted.step, label, prepared);
            } else if counted.is_word_list {
                self.add_value(counted.step, label, &self.even_out(&value.text))?;
            } else {
                self.add_value(counted.step, label, &value.text)?;
            }
        }
        Ok(())
    }

    /// Adds `MAKEFLAGS_VERBOSITY`, which only the first edition counts.
    pub(super) fn add_make_verbosity(&mut self) -> Result<()> {
        self.add_variable(restart::for_step(Step::Build), Var::MAKEFLAGS_VERBOSITY)
    }

    /// Adds `BUILD_STAGES_DISABLE`, the other name of `BUILD_STEPS_DISABLE`.
    pub(super) fn add_disabled_stages(&mut self) -> Result<()> {
        self.add_variable(Step::FetchExtract, Var::BUILD_STAGES_DISABLE)
    }

    fn add_variable(&mut self, step: Step, var: Var) -> Result<()> {
        let Some(value) = self.package.vars.value(var) else {
            return Ok(());
        };
        let label = InputLabel::new(InputKind::Variable, var.name());
        self.add_value(step, label, &self.spelling_of(var.name(), &value.text))
    }

    /// The text of the package variable `name`, with its spacing evened out if this edition does
    /// so.
    pub(super) fn spelling_of(&self, name: &str, text: &str) -> String {
        if self.edition.has(Rule::EvenSpacing)
            && Var::from_name(name).is_some_and(spacing::is_word_list)
        {
            self.even_out(text)
        } else {
            text.into()
        }
    }

    /// Evens out the spacing, except inside the tree's own path, which must stay recognisable.
    fn even_out(&self, text: &str) -> String {
        if !text.contains(&self.defaults.root) {
            return spacing::even_out(text);
        }
        let masked = self.tree.mask_root(text);
        self.tree.unmask_root(&spacing::even_out(&masked))
    }

    pub(super) fn add_kept_variables(&mut self) {
        for name in self.defaults.kept.keys() {
            self.add_kept_variable(Step::ConfigureClean, name);
        }
    }

    /// Adds a variable if it is passed on from the user's environment. Only a digest is stored,
    /// since the value may be a secret.
    pub(super) fn add_kept_variable(&mut self, step: Step, name: &str) {
        let job_counts = &self.defaults.job_counts;
        if let Some(text) = self.defaults.kept.get(name)
            && !job_counts.is_job_count(name, text)
        {
            let label = InputLabel::new(InputKind::KeptVariable, name);
            let digest = digest::of_bytes(self.with_dirs_spelt(job_counts.left_out_of(text)));
            self.inputs.add_digest(step, label, &digest);
        }
    }

    /// Whether this edition ignores the variable although the first edition counts it.
    pub(super) fn has_retired(&self, name: &str) -> bool {
        self.edition.has(Rule::RetiredVariablesIgnored) && is_retired_variable(name)
    }

    /// Adds the kind of build, the recipe's release, and the options that change a result.
    pub(super) fn add_build_settings(&mut self) {
        let label = InputLabel::new(InputKind::Variable, "BUILD_KIND");
        let build_kind = self.tree.settings.kind.name();
        self.inputs
            .add_text(Step::ConfigureClean, label, build_kind);

        let release = &self.package.extras.release;
        if !release.is_empty() {
            let label = InputLabel::unnamed(InputKind::Release);
            self.inputs.add_text(Step::FetchExtract, label, release);
        }

        let is_minipix = names::is_minipix_package(&self.package.name);
        if is_minipix && self.tree.scope.get(names::DEBUG_MINIPIX_VARIABLE) == "1" {
            let label = InputLabel::new(InputKind::Flag, "--debug-minipix");
            self.inputs.add_text(Step::InstallClean, label, "");
        }
    }

    pub(super) fn add_exported_variables(&mut self) -> Result<()> {
        let by_vars_files = &self.package.hooks.code.exports;
        for (name, text) in self.tree.exports.iter().chain(by_vars_files) {
            let is_ignored = ignored::when_exported(name) || self.has_retired(name);
            if is_ignored || self.defaults.job_counts.is_job_count(name, text) {
                continue;
            }

            let label = InputLabel::new(InputKind::ExportedVariable, name);
            self.add_value(Step::ConfigureClean, label, text)?;
        }
        Ok(())
    }

    /// Adds a value without its job counts, and the files of the tree that it names.
    pub(super) fn add_value(&mut self, step: Step, label: InputLabel, text: &str) -> Result<()> {
        let mut text = self.defaults.job_counts.left_out_of(text);
        if text.contains(&self.defaults.root) {
            self.naming_texts.push((step, text.clone()));
            let movable = self.add_paths_in_value(step, text.clone())?;
            if !self.is_portable() {
                text = movable;
            }
        }
        if text.contains(OWN_FILES) {
            self.add_own_folder(step)?;
        }

        let text = self.with_dirs_spelt(text);
        self.inputs.add_text(step, label, text.trim());
        Ok(())
    }

    /// Adds the files that a value names by the tree's path. Returns the value with a placeholder
    /// for that path, so that moving the tree rebuilds nothing.
    ///
    /// If the prefix lies inside the tree, the path stays, since the prefix would move too.
    fn add_paths_in_value(&mut self, step: Step, text: String) -> Result<String> {
        let root = self.defaults.root.as_str();
        let placeholder = format!("${{{ROOT_VARIABLE}}}");

        let prefix = &self.tree.settings.prefix;
        if prefix.starts_with(&self.tree.root) {
            let without_prefix = text.replace(&prefix.display().to_string(), "");
            self.add_named_files(step, &without_prefix.replace(root, &placeholder))?;
            return Ok(text);
        }

        let movable = text.replace(&format!("{root}/"), &format!("{placeholder}/"));
        self.add_named_files(step, &movable)?;
        if !self.edition.has(Rule::BareRootReplaced) {
            return Ok(if text == root { placeholder } else { movable });
        }
        Ok(replace_folder(&movable, root, &placeholder))
    }
}
