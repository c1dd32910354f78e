//! Collects what goes into a package's build from its recipe: variables, sources, patches, hooks and files.

use super::DigestCache;
use super::inputs::{Inputs, What, shown};
use super::job_counts::JobCounts;
use crate::digest;
use crate::recipe::hooks::Hook;
use crate::recipe::source::{Checksum, Location, Placement};
use crate::recipe::vars::Value;
use crate::recipe::{Package, Step, Tree, Var};
use crate::shell::script;
use crate::source::checksum;
use anyhow::Result;
use indexmap::IndexSet;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const OWN_FILES: &str = "%[_files]";

/// These differ from run to run without meaning anything to a build.
const VOLATILE: &[&str] = &[
    "BUILD_DATE_START",
    "BUILD_HNAME",
    "BUILD_USER",
    "DEFAULT_BUILD_CPUS",
    "HOME",
    "IFS",
    "PATH",
    "PPID",
    "TERM",
    "USER",
];

/// The step to go back to when something that `step` uses has changed: the one that clears away its results.
fn clean_start(step: Step) -> Step {
    match step {
        Step::Configure => Step::ConfigureClean,
        _ if step < Step::Configure => Step::FetchExtract,
        Step::Build => Step::BuildClean,
        _ if step < Step::Install => step.min(Step::InstallClean),
        _ => Step::Install,
    }
}

/// What is worked out once for all packages.
pub struct Defaults {
    /// What stands in a fingerprint for each default, by the value's address. Hundreds of packages share each.
    shown: HashMap<usize, String>,
    /// The variables that count, in the order of their names, with the step that a change goes back to.
    counted: Vec<(Var, Step)>,
    job_counts: JobCounts,
    root: String,
}

impl Defaults {
    pub fn of(tree: &Tree) -> Self {
        let root = tree.root.display().to_string();
        let is_plain = |value: &&Arc<Value>| {
            !value.name.starts_with("PKG_")
                && !value.text.contains(&root)
                && !value.text.contains(OWN_FILES)
        };
        let vars_files = tree
            .packages
            .values()
            .map(|package| package.hooks.code.setup.as_str());
        let recipes = tree.recipe_files().map(|file| file.text.as_str());
        let job_counts = JobCounts::learned_from(
            vars_files
                .chain(recipes)
                .chain([tree.defaults_script.as_str()]),
        );
        let plain = tree.scope.values().filter(is_plain);
        let shown = plain.map(|value| {
            (
                Arc::as_ptr(value).addr(),
                shown(job_counts.left_out_of(&value.text).trim()).into(),
            )
        });
        let mut counted: Vec<_> = Var::ALL
            .iter()
            .filter_map(|&var| Some((var, clean_start(var.affects()?))))
            .collect();
        counted.sort_unstable_by_key(|(var, _)| var.label());
        Self {
            shown: shown.collect(),
            counted,
            job_counts,
            root,
        }
    }
}

/// Everything but the dependencies.
pub fn of_recipe<'a>(
    tree: &'a Tree,
    package: &'a Package,
    digests: &'a DigestCache,
    defaults: &'a Defaults,
) -> Result<Inputs<'a>> {
    let mut gatherer = Gatherer {
        tree,
        package,
        digests,
        defaults,
        root: &defaults.root,
        inputs: Inputs::with_room(),
    };
    gatherer.variables()?;
    gatherer.sources()?;
    gatherer.hooks()?;
    if tree.file_names.contains(&package.name) {
        // Nothing names the folder, so any step may be using it, unless a source lies there.
        let own = Path::new("files").join(&package.name);
        let is_used = |known: &What| {
            known
                .split_once(' ')
                .is_some_and(|(_, path)| Path::new(path).starts_with(&own))
        };
        if !gatherer.inputs.names().any(is_used) {
            gatherer.file(Step::FetchExtract, "file", &tree.root.join(own))?;
        }
    }
    Ok(gatherer.inputs)
}

struct Gatherer<'a> {
    tree: &'a Tree,
    package: &'a Package,
    digests: &'a DigestCache,
    defaults: &'a Defaults,
    root: &'a str,
    inputs: Inputs<'a>,
}

impl Gatherer<'_> {
    fn file(&mut self, step: Step, kind: &str, path: &Path) -> Result<()> {
        let what = format!(
            "{kind} {}",
            path.strip_prefix(&self.tree.root)
                .unwrap_or(path)
                .components()
                .as_path()
                .display()
        );
        if let Some(digest) = self.digests.of_path(path)? {
            self.inputs.add_digest(step, what, &digest);
        }
        Ok(())
    }

    /// Adds a value, and the files of the tree that it names. Where the tree itself lies does not count.
    fn value(&mut self, step: Step, what: impl Into<What>, text: &str) -> Result<()> {
        let mut text = self.defaults.job_counts.left_out_of(text);
        if text.contains(self.root) {
            let inside = text.replace(&format!("{}/", self.root), "${MIDIPIX_BUILD_PWD}/");
            if self.tree.settings.prefix.starts_with(&self.tree.root) {
                let prefix = self.tree.settings.prefix.display().to_string();
                self.named_files(
                    step,
                    &text
                        .replace(&prefix, "")
                        .replace(self.root, "${MIDIPIX_BUILD_PWD}"),
                )?;
            } else {
                self.named_files(step, &inside)?;
                text = if text == self.root {
                    "${MIDIPIX_BUILD_PWD}".into()
                } else {
                    inside.into()
                };
            }
        }
        if text.contains(OWN_FILES) {
            self.file(
                step,
                "file",
                &self.tree.root.join("files").join(&self.package.name),
            )?;
        }
        self.inputs.add(step, what.into(), text.trim());
        Ok(())
    }

    fn named_files(&mut self, step: Step, text: &str) -> Result<()> {
        for rest in text
            .split("MIDIPIX_BUILD_PWD")
            .skip(1)
            .filter_map(|rest| rest.trim_start_matches(['}', '"']).strip_prefix('/'))
        {
            let word = rest
                .split(|c: char| c.is_whitespace() || "=;:,'<>|&)".contains(c))
                .next()
                .unwrap_or_default();
            let word = word
                .replace(['"', '{', '}'], "")
                .replace("$PKG_NAME", &self.package.name)
                .replace("$PKG_VERSION", self.package.version());
            let path: PathBuf = word
                .split('/')
                .take_while(|part| !part.contains(['$', '*', '?', '%', '`']))
                .collect();
            let full = self.tree.root.join(&path);
            let is_vague = path.iter().count() < 2 && full.is_dir();
            if !is_vague
                && !full.starts_with(&self.tree.settings.prefix)
                && crate::recipe::source::stays_inside(&path)
            {
                self.file(step, "file", &full)?;
            }
        }
        Ok(())
    }

    fn variables(&mut self) -> Result<()> {
        let (tree, package) = (self.tree, self.package);
        for &(var, step) in &self.defaults.counted {
            let Some(value) = package.vars.value(var) else {
                continue;
            };
            match self.defaults.shown.get(&Arc::as_ptr(value).addr()) {
                Some(shown) => self
                    .inputs
                    .add_shown(step, var.label().into(), shown.into()),
                None => self.value(step, var.label(), &value.text)?,
            }
        }
        self.inputs.add(
            Step::ConfigureClean,
            "variable BUILD_KIND".into(),
            tree.settings.kind.name(),
        );
        if !package.extras.release.is_empty() {
            self.inputs.add(
                Step::FetchExtract,
                "release".into(),
                &package.extras.release,
            );
        }
        if package.name.ends_with("_minipix") && tree.scope.get("ARG_DEBUG_MINIPIX") == "1" {
            self.inputs
                .add(Step::InstallClean, "flag --debug-minipix".into(), "");
        }
        for (name, value) in tree
            .exports
            .iter()
            .chain(&package.hooks.code.exports)
            .filter(|(name, _)| !VOLATILE.contains(&name.as_str()) && !is_transport_setting(name))
            .filter(|(name, value)| !self.defaults.job_counts.is_one(name, value))
        {
            self.value(Step::ConfigureClean, format!("exported {name}"), value)?;
        }
        Ok(())
    }

    fn sources(&mut self) -> Result<()> {
        let (tree, package) = (self.tree, self.package);
        for source in tree.sources(package, &package.vars).unwrap_or_default() {
            let what = format!("source {}", source.name);
            match (&source.location, &source.checksum) {
                (Location::Local(path), Checksum::Missing | Checksum::Waived) => {
                    self.file(Step::FetchExtract, "source", path)?
                }
                (Location::Local(path), _) if path.is_dir() || package.has_source_list() => {
                    self.file(Step::FetchExtract, "source", path)?
                }
                (Location::Remote(urls), Checksum::Missing | Checksum::Waived) => {
                    self.inputs
                        .add(Step::FetchExtract, what.into(), &urls.join(" "))
                }
                // With a digest, it does not matter where an archive comes from.
                (Location::Local(_) | Location::Remote(_), known) => {
                    self.inputs
                        .add_digest(Step::FetchExtract, what, &checksum::text(known))
                }
                (Location::Git { url, reference }, _) => self.value(
                    Step::FetchExtract,
                    what,
                    &format!("{url}@{}", reference.as_deref().unwrap_or("HEAD")),
                )?,
                (
                    Location::Other {
                        url,
                        module,
                        revision,
                        ..
                    },
                    _,
                ) => self.inputs.add(
                    Step::FetchExtract,
                    what.into(),
                    &format!("{url} {module} {revision}"),
                ),
            }
            if let Placement::Into(folder) | Placement::Verbatim(folder) = &source.placement {
                self.inputs.add(
                    Step::FetchExtract,
                    format!("place of {}", source.name).into(),
                    &folder.to_string_lossy(),
                );
            }
        }
        let mut order = Vec::new();
        for step in [Step::ConfigurePatchPre, Step::ConfigurePatch] {
            for patch in tree.patches(package, &package.vars, step)? {
                self.file(Step::FetchExtract, "patch", &patch)?;
                order.push(crate::fs::file_name(&patch));
            }
        }
        if package.vars.words(Var::PATCHES_EXTRA).nth(1).is_some() {
            self.inputs.add(
                Step::FetchExtract,
                "order of patches".into(),
                &order.join(" "),
            );
        }
        for (tag, code) in &package.extras.code_tags {
            self.inputs
                .add(Step::FetchExtract, format!("tag [{tag}]").into(), code);
        }
        package
            .extras
            .inputs
            .iter()
            .try_for_each(|path| self.file(Step::FetchExtract, "file", path))
    }

    fn hooks(&mut self) -> Result<()> {
        let (hooks, tree) = (&self.package.hooks, self.tree);
        if !hooks.code.is_group_recipe {
            return Ok(());
        }
        if hooks.code.outline.runs_commands {
            let code = &hooks.code.outline.top_level;
            self.code(
                Step::FetchExtract,
                format!("top level of {}", hooks.code.files.join(", ")),
                code,
            )?;
        }
        for (hook, function) in hooks.found.iter().filter(|(hook, _)| **hook != Hook::Check) {
            let step = match hook {
                Hook::Post(Step::Build) => Step::Build,
                _ => clean_start(hook.step().unwrap_or(Step::FetchExtract)),
            };
            self.code(
                step,
                format!("hook {function}"),
                &hooks.text_of(function, &tree.functions),
            )?;
        }
        Ok(())
    }

    /// Adds shell code, and the variables and files that it mentions.
    fn code(&mut self, step: Step, what: String, code: &str) -> Result<()> {
        self.inputs.add_digest(step, what, &digest::of_bytes(code));
        self.named_files(step, code)?;
        let (tree, package) = (self.tree, self.package);
        let counts = |name: &&str| {
            !VOLATILE.contains(name)
                && !["ARG_", "MSG_", "RTL_"]
                    .iter()
                    .any(|start| name.starts_with(start))
                && !name.contains("MIRRORS")
        };
        let names: IndexSet<&str> = script::identifiers(code).collect();
        for name in names.into_iter().filter(counts) {
            let own = name
                .strip_prefix("PKG_")
                .and_then(|name| Some((name, package.vars.named(name)?)));
            let other = || {
                package
                    .hooks
                    .code
                    .variables
                    .value(name)
                    .or(tree.scope.value(name))
                    .map(|value| (name, value.text.as_str()))
            };
            if let Some((name, value)) = own
                .or_else(other)
                .filter(|(name, value)| !self.defaults.job_counts.is_one(name, value))
            {
                self.value(step, format!("variable {name}"), value)?;
            }
        }
        Ok(())
    }
}

/// Proxies and compiler wrappers change how a result is reached, but not the result.
fn is_transport_setting(name: &str) -> bool {
    name.to_ascii_lowercase().ends_with("_proxy")
        || name.starts_with("CCACHE_")
        || name.starts_with("DISTCC_")
        || crate::recipe::request::BUILD_VARIABLES.contains(&name)
}
