//! `lint`: finds what a tree says to no effect, and what would only fail once it is built.

use super::names::Names;
use crate::install_dsl::Form;
use crate::recipe::hooks::Hook;
use crate::recipe::load::files::Role;
use crate::recipe::load::reports::tidy_complaint;
use crate::recipe::source::{Checksum, Location, patch_stem};
use crate::recipe::vars::Origin;
use crate::recipe::{Package, Step, Tree, Var};
use crate::shell::script;
use crate::spelling::{closest, unknown};
use crate::{fs, install_dsl, text};
use anyhow::Result;
use indexmap::IndexMap;
use serde::Serialize;
use std::collections::{BTreeSet, HashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FindingKind {
    Variable,
    Hook,
    Patch,
    Digest,
    Recipe,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Finding {
    pub file: String,
    pub line: Option<usize>,
    pub kind: FindingKind,
    pub message: String,
}

struct Lint<'a> {
    tree: &'a Tree,
    /// The text of every recipe file, by its name.
    texts: IndexMap<String, String>,
    found: BTreeSet<Finding>,
}

pub fn run(tree: &Tree) -> Result<BTreeSet<Finding>> {
    let recipes = tree.files.iter().filter(|file| file.role != Role::Library);
    let mut texts: IndexMap<String, String> = recipes
        .map(|file| (file.shown().into(), file.text.clone()))
        .collect();
    for file in tree
        .packages
        .values()
        .flat_map(|package| &package.hooks.code.files)
    {
        texts
            .entry(file.clone())
            .or_insert_with(|| text::read(&tree.root.join(file)).unwrap_or_default());
    }
    let mut lint = Lint {
        tree,
        texts,
        found: BTreeSet::new(),
    };
    lint.variables();
    lint.hooks()?;
    lint.syntax()?;
    lint.patches()?;
    tree.packages
        .values()
        .filter(|package| !package.disabled)
        .for_each(|package| lint.package(package));
    Ok(lint.found)
}

fn suggestion(meant: Option<impl std::fmt::Display>) -> String {
    meant.map_or(String::new(), |meant| format!("; did you mean {meant}?"))
}

impl Lint<'_> {
    /// Reports at the first line that has `word`, if any file has.
    fn at_word(&mut self, word: &str, kind: FindingKind, message: String) {
        let has_it = |line: &str| {
            line.contains(word)
                && !line.trim_start().starts_with('#')
                && script::identifiers(line).any(|name| name == word)
        };
        if let Some((file, index)) = self
            .texts
            .iter()
            .find_map(|(file, text)| Some((file, text.lines().position(has_it)?)))
        {
            self.found.insert(Finding {
                file: file.clone(),
                line: Some(index + 1),
                kind,
                message,
            });
        }
    }

    fn variables(&mut self) {
        let (tree, names) = (self.tree, Names::new(self.tree));
        let of_vars_files = tree
            .packages
            .values()
            .flat_map(|package| package.hooks.code.variables.values());
        let set = tree
            .scope
            .values()
            .chain(of_vars_files)
            .filter(|value| matches!(value.origin, Origin::Tree | Origin::VarsFile));
        let unused: BTreeSet<&str> = set
            .map(|value| value.name.as_str())
            .filter(|name| !names.is_used(name))
            .collect();
        // A source and more under one name is a whole package, not a typo.
        let stems = unused
            .iter()
            .filter_map(|name| name.strip_suffix("URL").or(name.strip_suffix("URLS_GIT")));
        let is_package = |stem: &&str| {
            stem.starts_with("PKG_")
                && unused.iter().filter(|name| name.starts_with(stem)).count() > 1
        };
        let unlisted: Vec<&str> = stems
            .filter(|stem| !names.is_layer(stem.trim_end_matches('_')))
            .filter(is_package)
            .collect();
        for &name in &unused {
            let meant = names.meant(name);
            // midipix_build's own scripts read many a DEFAULT_ variable.
            let is_drivers = tree.is_checkout && name.starts_with("DEFAULT_");
            let is_slip = match (name.starts_with("PKG_"), names.is_in_a_layer(name)) {
                (true, true) => true,
                (false, false) => false,
                _ => meant.is_some() && !is_drivers,
            };
            match unlisted.iter().find(|stem| name.starts_with(*stem)) {
                Some(stem) if name[stem.len()..].starts_with("URL") => self.at_word(
                    name,
                    FindingKind::Variable,
                    format!("no group lists the package that {stem}* describes"),
                ),
                None if is_slip => self.at_word(
                    name,
                    FindingKind::Variable,
                    format!("nothing reads {name}{}", suggestion(meant)),
                ),
                _ => {}
            }
        }
    }

    fn hooks(&mut self) -> Result<()> {
        let tree = self.tree;
        let recipes = || {
            tree.packages
                .values()
                .filter(|package| package.hooks.code.is_group_recipe)
        };
        let used: HashSet<&String> = recipes()
            .flat_map(|package| package.hooks.found.values())
            .collect();
        let defined = recipes()
            .flat_map(|package| package.hooks.code.outline.functions.keys())
            .chain(tree.functions.keys());
        for function in defined
            .filter(|name| name.starts_with("pkg_") && !used.contains(name))
            .collect::<BTreeSet<_>>()
        {
            let mentions = self
                .texts
                .values()
                .flat_map(|text| script::identifiers(text))
                .filter(|word| word == function)
                .count();
            let users = recipes().filter(|package| {
                package.hooks.code.outline.functions.contains_key(function)
                    || function.contains(&package.name)
            });
            let candidates: Vec<String> = users
                .flat_map(|package| Hook::every().flat_map(|hook| package.hooks.candidates(hook)))
                .collect();
            if mentions < 2 {
                let meant = closest(function, candidates.iter().map(String::as_str))
                    .filter(|meant| meant != function);
                self.at_word(
                    function,
                    FindingKind::Hook,
                    format!(
                        "{function} is no package's hook, and nothing calls it{}",
                        suggestion(meant)
                    ),
                );
            }
        }
        for path in fs::list(&tree.root.join("vars"))?
            .iter()
            .filter(|path| path.extension().is_some_and(|end| end == "vars"))
        {
            let (name, stem) = (fs::file_name(path), fs::file_name(&path.with_extension("")));
            if !self.texts.contains_key(&format!("vars/{name}"))
                && !self.texts.values().any(|text| text.contains(&name))
            {
                let message = format!(
                    "no package uses this file{}",
                    suggestion(
                        closest(&stem, tree.names())
                            .filter(|meant| *meant != stem)
                            .map(|meant| format!("{meant}.vars"))
                    )
                );
                self.found.insert(Finding {
                    file: format!("vars/{name}"),
                    line: None,
                    kind: FindingKind::Hook,
                    message,
                });
            }
        }
        Ok(())
    }

    /// Loading does not source a vars file that holds only functions.
    fn syntax(&mut self) -> Result<()> {
        for (file, text) in self
            .texts
            .iter()
            .filter(|(file, _)| !self.tree.files.iter().any(|loaded| loaded.shown() == *file))
        {
            let checked = duct::cmd!("/bin/sh", "-n")
                .stdin_bytes(text.as_str())
                .stderr_capture()
                .unchecked()
                .run()?;
            if !checked.status.success() {
                let message = tidy_complaint(&String::from_utf8_lossy(&checked.stderr));
                self.found.insert(Finding {
                    file: file.clone(),
                    line: None,
                    kind: FindingKind::Hook,
                    message,
                });
            }
        }
        Ok(())
    }

    fn patches(&mut self) -> Result<()> {
        let (tree, folder) = (self.tree, self.tree.root.join("patches"));
        let (mut used, mut stems) = (HashSet::new(), HashSet::new());
        for package in tree.packages.values() {
            used.extend(
                [Step::ConfigurePatchPre, Step::ConfigurePatch]
                    .into_iter()
                    .flat_map(|step| tree.patches(package, &package.vars, step))
                    .flatten(),
            );
            stems.insert(patch_stem(&package.name, &package.vars));
            // A hook that replaces every step finds its patch by itself.
            stems.extend(package.hooks.has_all_hook().then(|| package.name.clone()));
        }
        for path in fs::find(&folder, |path, kind| {
            !kind.is_dir() && path.extension().is_some_and(|end| end == "patch")
        })? {
            let name = fs::file_name(&path);
            let stem = name
                .split_once(".local")
                .map(|(stem, _)| stem.trim_end_matches("_pre"));
            let is_named = |text: &String| {
                text.contains(&name)
                    || path.parent().is_some_and(|parent| {
                        parent.iter().count() > 0
                            && text.contains(&format!("patches/{}", parent.display()))
                    })
            };
            if used.contains(&folder.join(&path))
                || stem.is_some_and(|stem| stems.contains(stem))
                || self.texts.values().any(is_named)
            {
                continue;
            }
            let is_for = |package: &&Package| {
                stem.and_then(|stem| stem.strip_prefix(&package.name))
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
            };
            let remark = tree
                .packages
                .values()
                .find(is_for)
                .map_or(String::new(), |package| {
                    format!(
                        "; {} would take {}",
                        package.name,
                        fs::file_name(&tree.local_patch(package))
                    )
                });
            let (file, message) = (
                format!("patches/{}", path.display()),
                format!("no package uses this patch{remark}"),
            );
            self.found.insert(Finding {
                file,
                line: None,
                kind: FindingKind::Patch,
                message,
            });
        }
        Ok(())
    }

    fn package(&mut self, package: &Package) {
        let (tree, vars) = (self.tree, &package.vars);
        let mut report = |kind, message: String| {
            let message = format!(
                "{}: {}",
                package.name,
                message.trim_start_matches(&format!("{}: {}: ", package.file, package.name))
            );
            self.found.insert(Finding {
                file: package.file.clone(),
                line: None,
                kind,
                message,
            });
        };
        package
            .fault
            .iter()
            .for_each(|fault| report(FindingKind::Recipe, fault.message.clone()));
        let sources = tree
            .sources(package, vars)
            .inspect_err(|error| report(FindingKind::Recipe, format!("{error:#}")))
            .unwrap_or_default();
        let downloads =
            package.steps.contains(Step::FetchDownload) && !package.hooks.has_all_hook();
        for source in sources
            .iter()
            .filter(|source| downloads && matches!(source.location, Location::Remote(_)))
        {
            match &source.checksum {
                Checksum::Missing => report(
                    FindingKind::Digest,
                    format!(
                        "{} has no digest; `crossmill checksum {}` fills it in",
                        source.name, package.name
                    ),
                ),
                Checksum::Sha256(digest) if digest.len() != 64 || hex::decode(digest).is_err() => {
                    report(
                        FindingKind::Digest,
                        format!("`{digest}` is not a SHA-256 digest"),
                    )
                }
                _ => {}
            }
        }
        let disabled = vars.joined(Var::BUILD_STEPS_DISABLE, Var::BUILD_STAGES_DISABLE);
        for word in disabled
            .split_whitespace()
            .filter(|word| Step::parse(word).is_none())
        {
            report(
                FindingKind::Recipe,
                format!(
                    "BUILD_STEPS_DISABLE: {}",
                    unknown("step", word, Step::ALL.iter().map(|step| step.name()))
                ),
            );
        }
        for patch in tree
            .patches(package, vars, Step::ConfigurePatch)
            .unwrap_or_default()
            .iter()
            .filter(|patch| !patch.exists() && !patch.starts_with(&tree.settings.work_dir))
        {
            report(
                FindingKind::Patch,
                format!(
                    "PATCHES_EXTRA names {}, which does not exist",
                    patch.display()
                ),
            );
        }
        for (var, form) in [
            (Var::INSTALL_FILES, Form::of(vars.get(Var::INSTALL_FILES))),
            (Var::INSTALL_FILES_V2, Form::New),
        ] {
            if let Err(error) = install_dsl::parse(vars.get(var), form, None) {
                report(
                    FindingKind::Recipe,
                    format!("{}: {}: {}", var.name(), error.spec, error.cause),
                );
            }
        }
    }
}
