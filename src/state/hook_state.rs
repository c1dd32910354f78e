//! What a package's hooks changed at each step, and the environment of the command that failed.
//!
//! With these, a resumed build and the package shell see what an unbroken build would have seen.

use crate::fs;
use crate::process::Env;
use crate::recipe::settings::Settings;
use crate::recipe::{Step, Vars};
use crate::store::formats;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// What is stored of one package's hooks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedHookState {
    /// As things stood once each step was finished, where that differs from the step before.
    pub after: BTreeMap<Step, HookChanges>,
    pub at_failure: Option<HookChanges>,
}

/// How the environment, the package's variables and the working directory differ from what the
/// recipe gives. A variable with `None` has been unset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HookChanges {
    pub env: BTreeMap<String, Option<String>>,
    pub vars: BTreeMap<String, Option<String>>,
    pub cwd: Option<PathBuf>,
}

type TextsByName<'a> = BTreeMap<&'a str, &'a str>;

impl SavedHookState {
    /// A missing or damaged file counts as no changes.
    pub fn load(settings: &Settings, package: &str) -> Self {
        let loaded = formats::HOOK_STATE.load(&settings.store.hook_state(package));
        loaded.ok().flatten().unwrap_or_default()
    }

    pub fn save(&self, settings: &Settings, package: &str) -> Result<()> {
        let path = settings.store.hook_state(package);
        if *self == Self::default() {
            fs::remove(&path)
        } else {
            formats::HOOK_STATE.save(&path, self)
        }
    }

    /// As things stood when the build ended.
    pub fn latest(&self) -> Option<&HookChanges> {
        let after_last_step = self.after.values().next_back();
        self.at_failure.as_ref().or(after_last_step)
    }
}

impl HookChanges {
    /// What leads from the old environment and variables to the new ones.
    pub fn between(
        (old_env, old_vars): (&Env, &Vars),
        (new_env, new_vars): (&Env, &Vars),
        cwd: Option<PathBuf>,
    ) -> Self {
        Self {
            env: differences(&env_texts(old_env), &env_texts(new_env)),
            vars: differences(&variable_texts(old_vars), &variable_texts(new_vars)),
            cwd,
        }
    }

    /// Makes the same changes again. A working directory that is gone is passed over.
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
}

fn differences(old: &TextsByName, new: &TextsByName) -> BTreeMap<String, Option<String>> {
    let mut differences = BTreeMap::new();
    for &name in old.keys().chain(new.keys()) {
        let new_text = new.get(name).copied();
        if old.get(name).copied() != new_text {
            differences.insert(name.into(), new_text.map(String::from));
        }
    }
    differences
}

/// Leaves out the jobserver's descriptors, which mean nothing to another run.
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
