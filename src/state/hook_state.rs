//! What a package's hooks changed at each step, and the environment of the command that failed.
//! With these, a resumed build and the package shell see what an unbroken build would have.

use crate::fs;
use crate::process::Env;
use crate::recipe::settings::Settings;
use crate::recipe::{Step, Vars};
use crate::store::formats;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Differences from what the recipe gives. `None` unsets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Delta {
    pub env: BTreeMap<String, Option<String>>,
    pub vars: BTreeMap<String, Option<String>>,
    pub cwd: Option<PathBuf>,
}

fn difference<'a>(
    old: impl Iterator<Item = (&'a str, &'a str)>,
    new: impl Iterator<Item = (&'a str, &'a str)>,
) -> BTreeMap<String, Option<String>> {
    let (old, new): (BTreeMap<_, _>, BTreeMap<_, _>) = (old.collect(), new.collect());
    let names = old
        .keys()
        .chain(new.keys())
        .filter(|name| old.get(*name) != new.get(*name));
    names
        .map(|name| ((*name).into(), new.get(name).map(|value| (*value).into())))
        .collect()
}

impl Delta {
    pub fn between(old: (&Env, &Vars), new: (&Env, &Vars), cwd: Option<PathBuf>) -> Self {
        fn env(env: &Env) -> impl Iterator<Item = (&str, &str)> {
            // The jobserver's descriptors mean nothing to another run.
            env.iter()
                .map(|(name, value)| (name.as_str(), value.as_str()))
                .filter(|(_, value)| !value.contains("--jobserver-auth="))
        }
        fn vars(vars: &Vars) -> impl Iterator<Item = (&str, &str)> {
            vars.iter().map(|(name, value)| (name, value.text.as_str()))
        }
        Self {
            env: difference(env(old.0), env(new.0)),
            vars: difference(vars(old.1), vars(new.1)),
            cwd,
        }
    }

    pub fn apply(&self, env: &mut Env, vars: &mut Vars, cwd: &mut PathBuf) {
        for (name, value) in &self.env {
            match value {
                Some(value) => env.insert(name.clone(), value.clone()),
                None => env.remove(name),
            };
        }
        self.vars
            .iter()
            .for_each(|(name, value)| vars.set_named(name, value.as_deref().unwrap_or_default()));
        if let Some(folder) = self.cwd.as_ref().filter(|folder| folder.is_dir()) {
            cwd.clone_from(folder);
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedHookState {
    /// As things stood once each step was finished, where that differs from the step before.
    pub after: BTreeMap<Step, Delta>,
    pub at_failure: Option<Delta>,
}

impl SavedHookState {
    fn path(settings: &Settings, package: &str) -> PathBuf {
        settings.store.hook_state(package)
    }

    pub fn load(settings: &Settings, package: &str) -> Self {
        formats::HOOK_STATE
            .load(&Self::path(settings, package))
            .ok()
            .flatten()
            .unwrap_or_default()
    }

    pub fn save(&self, settings: &Settings, package: &str) -> Result<()> {
        let path = Self::path(settings, package);
        if *self == Self::default() {
            fs::remove(&path)
        } else {
            formats::HOOK_STATE.save(&path, self)
        }
    }

    pub fn latest(&self) -> Option<&Delta> {
        self.at_failure.as_ref().or(self.after.values().next_back())
    }
}
