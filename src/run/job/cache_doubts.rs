//! Why the files that a job has installed must not go into the binary cache.

use super::attempt::JobAttempt;
use super::cache_key::CacheQuery;
use crate::cache::{Commits, Miss};
use crate::named::Named;
use crate::plan::Demand;
use crate::recipe::Var;
use crate::state::edits::Edits;
use crate::steps::StepContext;
use crate::steps::build_system::undeclared_language;
use anyhow::Result;
use std::path::PathBuf;

/// The variables that decide how a package is installed. A restored package has them as its recipe
/// sets them, without any change by hooks.
const RECORDED_VARIABLES: [Var; 7] = [
    Var::PREFIX,
    Var::VERSION,
    Var::DESCRIPTION,
    Var::LICENSE,
    Var::SAMPLES,
    Var::TRIGGERS,
    Var::PKGLIST_DISABLE,
];

const STAGE_VARIABLES: [Var; 2] = [Var::DESTDIR, Var::DESTDIR_HOST];

/// A build that has just been merged into the prefix.
pub struct InstalledBuild<'a, 'b> {
    pub attempt: JobAttempt<'a>,
    pub steps: &'b StepContext<'b>,
    pub query: CacheQuery<'a>,
    /// The commits that the key covers.
    pub commits: &'b Commits,
    /// When the first step began, on the file clock. `None` unless all steps ran under today's key.
    pub began: Option<i64>,
}

impl InstalledBuild<'_, '_> {
    /// The reason why its files are not what the key stands for, worded as a clause.
    pub fn reason_not_to_store(&self) -> Result<Option<String>> {
        let attempt = self.attempt;
        if !Edits::noted(attempt.context.shared.tree, attempt.package).is_empty() {
            return Ok(Some("its source was edited".into()));
        }
        if attempt.context.options.keep_stale || matches!(attempt.job.demand, Demand::Steps(_)) {
            return Ok(Some("stale steps may have been kept".into()));
        }

        let is_key_for_view = attempt.context.cache_rules().is_isolated(self.query.id);
        let Some(began) = self
            .began
            .filter(|_| attempt.is_isolated() == is_key_for_view)
        else {
            return Ok(Some("earlier steps did not run under its key".into()));
        };

        if let Some(branch) = self.moved_branch()? {
            return Ok(Some(Miss::BranchMoved(branch).to_string()));
        }
        if let Some(var) = self.variable_changed_by_hooks() {
            return Ok(Some(format!("a hook changed PKG_{}", var.name())));
        }
        if let Some(name) = undeclared_language(self.steps) {
            return Ok(Some(format!(
                "its key has its tool's version only with CONFIGURE_TYPE={name}"
            )));
        }
        if self.has_stage_beside_capture()? {
            return Ok(Some(
                "it installs both into the prefix and outside it".into(),
            ));
        }

        let stray = self.file_missing_from_entry(began)?;
        Ok(stray.map(|path| format!("{} was written during its build", path.display())))
    }

    fn moved_branch(&self) -> Result<Option<String>> {
        let built = self.query.stored_commits()?;
        let mut commits = self.commits.iter();
        let moved = commits
            .find(|(branch, commit)| built.get(*branch).is_some_and(|other| other != *commit));
        Ok(moved.map(|(branch, _)| branch.clone()))
    }

    fn variable_changed_by_hooks(&self) -> Option<Var> {
        let mut vars = RECORDED_VARIABLES.to_vec();
        if self.steps.merged_capture.is_none() {
            vars.extend(STAGE_VARIABLES);
        }

        let of_recipe = &self.attempt.package.vars;
        vars.into_iter()
            .find(|&var| self.steps.vars.get(var) != of_recipe.get(var))
    }

    fn has_stage_beside_capture(&self) -> Result<bool> {
        let header = self
            .steps
            .shared
            .prefix
            .header(&self.attempt.package.name)?;
        let stage_count = header.map_or(0, |header| header.stages.len());
        Ok(self.steps.merged_capture.is_some() && stage_count > 1)
    }

    /// A file that the build wrote straight into the real prefix or the work directory, and that an
    /// entry would lack.
    fn file_missing_from_entry(&self, began: i64) -> Result<Option<PathBuf>> {
        let CacheQuery {
            context, cache, id, ..
        } = self.query;
        let rules = context.cache_rules();

        if let Some(path) = rules.write_to_work_dir(id, began)? {
            return Ok(Some(path));
        }
        if !rules.may_leave_strays(id) {
            return Ok(None);
        }
        let shared = &context.shared;
        cache
            .strays
            .find_one(shared.prefix, &shared.tree.settings, began)
    }
}
