//! The inputs that are variables and settings.

use super::defaults::OWN_FILES;
use super::files::ROOT_VARIABLE;
use super::gatherer::Gatherer;
use super::ignored;
use crate::compat::names;
use crate::fingerprint::label::{InputKind, InputLabel};
use crate::named::Named;
use crate::recipe::Step;
use anyhow::Result;

impl Gatherer<'_> {
    pub(super) fn add_package_variables(&mut self) -> Result<()> {
        for counted in &self.defaults.counted {
            let Some(value) = self.package.vars.value(counted.var) else {
                continue;
            };

            let label = counted.label.clone();
            match self.defaults.prepared(value) {
                Some(prepared) => self.inputs.add(counted.step, label, prepared),
                None => self.add_value(counted.step, label, &value.text)?,
            }
        }
        Ok(())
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
            if ignored::when_exported(name) || self.defaults.job_counts.is_job_count(name, text) {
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
            text = self.add_paths_in_value(step, text)?;
        }
        if text.contains(OWN_FILES) {
            self.add_own_folder(step)?;
        }

        self.inputs.add_text(step, label, text.trim());
        Ok(())
    }

    /// Adds the files that a value names by the tree's path. Returns the value as it counts.
    ///
    /// Where the tree lies does not count, unless the prefix lies in it and would move with it.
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
        Ok(if text == root { placeholder } else { movable })
    }
}
