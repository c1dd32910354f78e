//! An actor: a built-in step or a hook, which can change a package's directories.

use crate::fingerprint::gather::restart;
use crate::named::Named;
use crate::prefix::record::Content;
use crate::recipe::hooks::Hook;
use crate::recipe::{Package, Step, Var};
use crate::state::base_dir::{ChangedFile, Writer};
use crate::state::footprints::StepFootprint;
use crate::store::encode_path;
use std::collections::BTreeMap;
use std::path::Path;

/// A built-in step, or a hook.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Actor {
    BuiltIn(Step),
    Hook(Hook),
}

impl Actor {
    /// Its name in footprints.
    pub fn name(self) -> String {
        match self {
            Self::BuiltIn(step) => step.name().into(),
            Self::Hook(Hook::Instead(step)) => format!("hook for {step}"),
            Self::Hook(hook) => format!("hook {}", hook.suffix()),
        }
    }

    /// The step that a build restarts from when this actor's inputs change.
    pub fn restart_step(self) -> Step {
        match self {
            Self::BuiltIn(step) => restart::for_step(step),
            Self::Hook(hook) => restart::for_hook(hook),
        }
    }

    /// Whether the actor's changes go into the package's footprint. No footprint is needed where
    /// every change starts from clean: before `configure_clean`, with an `_all` hook, and in other
    /// recipe formats.
    pub fn is_watched_in(self, package: &Package) -> bool {
        if !package.hooks.code.is_group_recipe || package.hooks.has_all_hook() {
            return false;
        }

        match self {
            Self::BuiltIn(Step::Configure | Step::Build | Step::InstallMake) => true,
            Self::BuiltIn(Step::InstallFiles) => {
                package.vars.has(Var::INSTALL_FILES) || package.vars.has(Var::INSTALL_FILES_V2)
            }
            Self::BuiltIn(_) => false,
            Self::Hook(hook) => hook.step().is_some_and(|step| step >= Step::ConfigureClean),
        }
    }

    /// Its step and its kind, if it may leave half-written files that a resumed build would meet.
    pub fn as_writer_in(self, package: &Package) -> Option<(Step, Writer)> {
        let step = match self {
            _ if package.extras.builds_in_one_go => return None,
            Self::Hook(Hook::All) => return Some((Step::Build, Writer::AllHook)),
            Self::Hook(hook) => hook.step()?,
            Self::BuiltIn(step) => step,
        };
        let is_whole_step = matches!(self, Self::BuiltIn(_) | Self::Hook(Hook::Instead(_)));

        let writer = match step {
            Step::ConfigureAutotools | Step::Configure if is_whole_step => Writer::Configure,
            Step::Build if is_whole_step => Writer::Build,
            Step::InstallMake if self.can_be_repeated() => Writer::Build,
            _ if matches!(self, Self::Hook(_)) && step >= Step::ConfigureClean => Writer::Hook,
            _ => return None,
        };
        Some((step, writer))
    }

    /// Whether the actor can safely run on top of its own results. Configure scripts and makes can,
    /// even if a hook starts them.
    pub fn can_be_repeated(self) -> bool {
        match self {
            Self::BuiltIn(_) => true,
            Self::Hook(hook) => matches!(hook, Hook::Instead(Step::Configure | Step::Build)),
        }
    }

    /// Whether a fresh build needs no new manifest after the actor. There is nothing to clean yet,
    /// and what `install_subdirs` adds to the stage is in no footprint.
    pub fn is_idle_in_fresh_build(self) -> bool {
        matches!(
            self,
            Self::BuiltIn(Step::BuildClean | Step::InstallClean | Step::InstallSubdirs)
        )
    }

    /// Whether the actor is a hook at or after `install`. A restart at `install` finds the stage as
    /// such hooks left it.
    pub fn may_change_finished_stage(self) -> bool {
        matches!(self, Self::Hook(_)) && self.restart_step() == Step::Install
    }

    /// The footprint of a run that has changed `files` below `base_dir`, with or without success.
    pub fn describe(
        self,
        base_dir: &Path,
        files: &[ChangedFile],
        has_succeeded: bool,
    ) -> StepFootprint {
        let mut changes = StepFootprint {
            by: self.name(),
            restart_step: self.restart_step(),
            areas: files.iter().map(|file| file.area).collect(),
            results: BTreeMap::new(),
            has_succeeded,
        };
        if self.can_be_repeated() {
            return changes;
        }

        for file in files {
            // Skip the new files of a failed hook: they are unfinished, so its next run should
            // differ.
            if changes.has_succeeded || !file.is_new {
                let content = describe_content(&base_dir.join(file.path));
                changes.results.insert(encode_path(file.path), content);
            }
        }
        changes
    }
}

fn describe_content(path: &Path) -> String {
    match Content::at(path) {
        Ok(Some(Content::File { sha256, .. })) => sha256,
        Ok(Some(Content::Link { target })) => format!("link to {}", encode_path(&target)),
        Ok(Some(Content::Dir)) => "directory".into(),
        Ok(None) => "removed".into(),
        Ok(Some(Content::Fifo)) | Err(_) => "special".into(),
    }
}
