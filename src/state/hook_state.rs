//! What a package's hooks changed at each step, and the environment of the command that failed.
//!
//! They give a resumed build and the package shell the state that an uninterrupted build would have
//! had.

use crate::fs;
use crate::process::Env;
use crate::recipe::settings::Settings;
use crate::recipe::{Step, Tree, Vars};
use crate::store::formats;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// What is stored of one package's hooks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedHookState {
    /// The state after each finished step, if it differs from the step before.
    pub after: BTreeMap<Step, HookChanges>,
    /// The state in an unfinished step after its pre-hook, if that hook changed any files.
    #[serde(default)]
    pub after_pre_hook: BTreeMap<Step, HookChanges>,
    pub at_failure: Option<HookChanges>,
    /// The tree's path at the time, since any of the values may contain it.
    #[serde(default)]
    tree_root: String,
}

/// How the environment, the package's variables and the working directory differ from what the
/// recipe gives.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HookChanges {
    pub env: ChangedTexts,
    pub vars: ChangedTexts,
    /// The shell variables that are neither exported nor package variables. Only later hooks see
    /// them.
    #[serde(default)]
    pub shell_variables: ChangedTexts,
    pub cwd: Option<PathBuf>,
}

/// New values by variable name. `None` means that the variable was unset.
pub type ChangedTexts = BTreeMap<String, Option<String>>;

type TextsByName<'a> = BTreeMap<&'a str, &'a str>;

impl SavedHookState {
    /// A missing or damaged file counts as no changes.
    pub fn load(settings: &Settings, package: &str) -> Self {
        let loaded = formats::HOOK_STATE.load(&settings.store.hook_state(package));
        loaded.ok().flatten().unwrap_or_default()
    }

    pub fn save(&self, settings: &Settings, package: &str) -> Result<()> {
        let path = settings.store.hook_state(package);
        if self.is_empty() {
            fs::remove(&path)
        } else {
            formats::HOOK_STATE.save(&path, self)
        }
    }

    pub fn is_empty(&self) -> bool {
        self.latest().is_none()
    }

    /// If the tree has moved, makes the paths that lead into it lead to its new place.
    pub fn follow_tree(&mut self, tree: &Tree) {
        let new_root = tree.root.display().to_string();
        let old_root = std::mem::replace(&mut self.tree_root, new_root.clone());
        if old_root.is_empty() || old_root == new_root {
            return;
        }

        let tree_move = TreeMove {
            old_root: &old_root,
            new_root: &new_root,
            prefix: &tree.settings.prefix,
        };
        let by_step = self
            .after
            .values_mut()
            .chain(self.after_pre_hook.values_mut());
        for changes in by_step.chain(&mut self.at_failure) {
            changes.follow(&tree_move);
        }
    }

    /// The state when the build ended.
    pub fn latest(&self) -> Option<&HookChanges> {
        let after_last_step = self.after.values().next_back();
        let within_next_step = self.after_pre_hook.values().next_back();
        self.at_failure
            .as_ref()
            .or(within_next_step)
            .or(after_last_step)
    }
}

impl HookChanges {
    /// The changes from the old environment and variables to the new.
    pub fn between(
        (old_env, old_vars): (&Env, &Vars),
        (new_env, new_vars): (&Env, &Vars),
        cwd: Option<PathBuf>,
    ) -> Self {
        Self {
            env: differences(&env_texts(old_env), &env_texts(new_env)),
            vars: differences(&variable_texts(old_vars), &variable_texts(new_vars)),
            shell_variables: ChangedTexts::new(),
            cwd,
        }
    }

    /// Makes the same changes again. A working directory that is gone is skipped.
    pub fn apply(&self, env: &mut Env, vars: &mut Vars, cwd: &mut PathBuf) {
        for (name, value) in &self.env {
            match value {
                Some(value) => env.insert(name.clone(), value.clone()),
                None => env.remove(name),
            };
        }
        for (name, value) in &self.vars {
            vars.set_named(name, value.as_deref().unwrap_or_default());
        }
        if let Some(folder) = &self.cwd
            && folder.is_dir()
        {
            cwd.clone_from(folder);
        }
    }

    fn follow(&mut self, tree_move: &TreeMove) {
        for texts in [&mut self.env, &mut self.vars, &mut self.shell_variables] {
            for text in texts.values_mut().flatten() {
                *text = tree_move.apply(text);
            }
        }
        if let Some(cwd) = &mut self.cwd {
            *cwd = tree_move.apply(&cwd.to_string_lossy()).into();
        }
    }
}

struct TreeMove<'a> {
    old_root: &'a str,
    new_root: &'a str,
    /// Today's prefix. It may still lie below the old root, and then its paths are not moved.
    prefix: &'a Path,
}

impl TreeMove<'_> {
    fn apply(&self, text: &str) -> String {
        let continues_name = |c: char| c.is_alphanumeric() || "-_.+".contains(c);
        let prefix = self.prefix.to_string_lossy();

        let mut moved = String::new();
        let mut copied_to = 0;
        for (start, _) in text.match_indices(self.old_root) {
            let end = start + self.old_root.len();
            let is_other_name = text[end..].starts_with(continues_name);
            let is_in_prefix =
                self.prefix.starts_with(self.old_root) && text[start..].starts_with(&*prefix);
            if !is_other_name && !is_in_prefix {
                moved += &text[copied_to..start];
                moved += self.new_root;
                copied_to = end;
            }
        }
        moved + &text[copied_to..]
    }
}

fn differences(old: &TextsByName, new: &TextsByName) -> ChangedTexts {
    let mut differences = BTreeMap::new();
    for &name in old.keys().chain(new.keys()) {
        let new_text = new.get(name).copied();
        if old.get(name).copied() != new_text {
            differences.insert(name.into(), new_text.map(String::from));
        }
    }
    differences
}

/// The environment without the values that name the jobserver's descriptors, which are useless to
/// another run.
fn env_texts(env: &Env) -> TextsByName<'_> {
    env.iter()
        .filter(|(_, value)| !value.contains("--jobserver-auth="))
        .map(|(name, value)| (name.as_str(), value.as_str()))
        .collect()
}

fn variable_texts(vars: &Vars) -> TextsByName<'_> {
    vars.iter()
        .map(|(name, value)| (name, value.text.as_str()))
        .collect()
}
