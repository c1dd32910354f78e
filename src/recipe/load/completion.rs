//! Gives each declared package its hooks and variables, while the shell looks into the vars files.

use super::loading_shell::Shell;
use super::probes::Probes;
use super::vars_files;
use super::vars_files::Codes;
use crate::process::Env;
use crate::recipe::Tree;
use crate::recipe::hooks::Hooks;
use crate::recipe::relation::RelationKind;
use crate::recipe::resolve::declare::{Packages, resolve};
use crate::recipe::vars::scope::Layers;
use crate::{parallel, shell};
use anyhow::Result;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

/// The vars files that are likely to be used, made ready while the shell still sources the tree.
pub struct PreloadedVars {
    codes: Codes,
    probes: Probes,
    script: Option<String>,
}

impl PreloadedVars {
    pub fn new(codes: Codes) -> Self {
        let (probes, script) = Probes::ahead(&codes);
        Self {
            codes,
            probes,
            script,
        }
    }
}

pub struct Completion {
    shell: Shell,
    codes: Codes,
    probes: Probes,
}

impl Completion {
    /// For a shell that has sourced the tree. It starts on `likely` before it is known which of them are used.
    pub fn start(mut shell: Shell, likely: PreloadedVars) -> Result<Self> {
        let PreloadedVars {
            codes,
            probes,
            script,
        } = likely;
        script.map(|script| shell.tell(&script)).transpose()?;
        Ok(Self {
            shell,
            codes,
            probes,
        })
    }

    /// The packages of `vars_files` come first, the other formats' after them.
    pub fn finish(
        self,
        tree: &Tree,
        packages: &mut Packages,
        vars_files: &[Vec<PathBuf>],
        exports: &Env,
    ) -> Result<()> {
        let Self {
            mut shell,
            mut codes,
            mut probes,
        } = self;
        for set in vars_files {
            if !codes.contains_key(set) {
                codes.insert(set.clone(), vars_files::outline(set, &tree.request));
            }
        }
        probes.add(
            vars_files.iter().filter_map(|set| codes.get_key_value(set)),
            &mut shell,
        )?;
        let (mut probed, plain): (Codes, Codes) =
            codes.into_iter().partition(|(set, _)| probes.includes(set));

        let layers = Layers::index(&tree.scope, &tree.slots);
        let mut complete = |codes: Codes| {
            let codes: HashMap<_, _> = codes
                .into_iter()
                .map(|(set, code)| (set, Arc::new(code)))
                .collect();
            let users = packages
                .values_mut()
                .zip(vars_files)
                .filter_map(|(package, set)| Some((package, codes.get(set)?)));
            parallel::for_each(&mut Vec::from_iter(users), |(package, code)| {
                let stems = [package.name.as_str()]
                    .into_iter()
                    .chain(package.related(RelationKind::Flavour))
                    .map(shell::to_name)
                    .collect();
                package.hooks = Hooks::new(code.clone(), stems, &tree.functions);
                resolve(tree, &layers, package);
            });
        };
        complete(plain);
        log::trace!("layered the variables");
        probes.finish(&mut probed, &tree.root, &mut shell, (&tree.scope, exports))?;
        complete(probed);
        let mut others = Vec::from_iter(packages.values_mut().skip(vars_files.len()));
        parallel::for_each(&mut others, |package| resolve(tree, &layers, package));
        Ok(())
    }
}
