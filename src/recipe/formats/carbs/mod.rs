//! Carbs Linux and KISS recipes: a directory with `build`, `version`, `sources`, `checksums` and
//! `depends`.
//!
//! [`sources`] and [`checksums`] handle the files of those names, [`lines`] the syntax that the
//! files share, and [`placeholders`] KISS's `VERSION` and the like. [`archives`] says which sources
//! are unpacked. [`script_needs`] finds what the scripts expect of the system. `adapter.sh` runs
//! them, with `list_packages.sh` in the place of the package manager.

mod archives;
mod checksums;
mod lines;
mod placeholders;
mod script_needs;
mod sources;

use super::format::{Adapter, RecipeFormat};
use super::recipe_edit::{DigestOf, RecipeEdit, Respell, read_for_editing, rewrite_matches};
use crate::recipe::package::{Dependency, DependencyKind};
use crate::recipe::source::Source;
use crate::recipe::{Package, Step, StepSet, Tree, Var};
use crate::{fs, text};
use anyhow::{Context, Result, bail, ensure};
use placeholders::Placeholders;
use script_needs::ScriptNeeds;
use std::path::{Path, PathBuf};

pub(super) use script_needs::depend_on_assumed_tools;

/// The recipe's files that are not inputs themselves. Only the values that are read from them
/// count.
const NOT_INPUTS: &[&str] = &[
    "README",
    "checksums",
    "depends",
    "message",
    "meta",
    "sources",
    "test",
    "version",
];

const SCRIPTS: [&str; 3] = ["build", "test", "post-install"];

pub struct Carbs;

impl RecipeFormat for Carbs {
    fn detect(&self, recipe: &Path) -> bool {
        recipe.join("version").is_file() || recipe.join("build").is_file()
    }

    fn read(&self, tree: &Tree, recipe: &Path, package: &mut Package) -> Result<()> {
        let read_file = |name: &str| text::read_or_empty(&recipe.join(name));

        read_version(&read_file("version")?, package)?;
        read_meta(&read_file("meta")?, package);
        read_depends(&read_file("depends")?, package)?;

        // The `build` script configures, compiles and stages.
        package.steps = package.steps
            - StepSet::of(&[Step::ConfigureAutotools, Step::Configure, Step::BuildClean])
            - StepSet::between(Step::InstallClean, Step::InstallFiles);
        package.extras.builds_in_one_go = true;
        package.extras.stages_under_usr = true;
        package.extras.expects_real_root = true;
        package.extras.message = read_file("message")?;

        let placeholders = Placeholders {
            package: &fs::file_name(recipe),
            version: package.version(),
            release: &package.extras.release,
        };
        package.extras.sources = Some(sources::read(recipe, &placeholders)?);
        package.extras.inputs = inputs(recipe)?;
        package.extras.only_run = vec![recipe.join("build")];
        package.extras.scripts = SCRIPTS.map(|name| recipe.join(name)).into();

        read_script_needs(recipe, package)?;

        let tests = if tree.request.tests { "1" } else { "" };
        let variables = &mut package.extras.shell_variables;
        variables.push(("__cm_tests", tests.into()));

        ensure!(recipe.join("build").is_file(), "it has no `build` file");
        Ok(())
    }

    fn adapter(&self) -> Adapter {
        Adapter {
            hook_stem: "carbs",
            code: include_str!("adapter.sh"),
            needs_bash: false,
        }
    }

    fn main_file(&self, recipe: &Path) -> PathBuf {
        recipe.join("build")
    }

    fn edit_checksums(
        &self,
        recipe: &Path,
        sources: &[Source],
        digest_of: &DigestOf,
    ) -> Result<Option<RecipeEdit>> {
        checksums::edit(recipe, sources, digest_of).map(Some)
    }

    /// The edits for a new version: the version, release 1, and the URLs of the sources.
    fn edit_version(&self, recipe: &Path, respell: &Respell) -> Result<Vec<RecipeEdit>> {
        let file = recipe.join("version");
        let content = read_for_editing(&file)?;
        let content = rewrite_matches(&content, r"(?m-u)^\s*(?<text>[^#\s]+)", respell)?;
        let release = r"(?m-u)^\s*[^#\s]+[ \t]+(?<text>\d+)";
        let content = rewrite_matches(&content, release, &|_| "1".into())?;
        let mut edits = vec![RecipeEdit { file, content }];

        let file = recipe.join("sources");
        if file.exists() {
            let old = read_for_editing(&file)?;
            let content = rewrite_matches(&old, r"(?m-u)^\s*(?<text>[^#\s]+://\S+)", respell)?;
            if content != old {
                edits.push(RecipeEdit { file, content });
            }
        }
        Ok(edits)
    }
}

/// The `version` file has one line: the version, and optionally the release.
fn read_version(content: &str, package: &mut Package) -> Result<()> {
    let line = lines::parse(content)
        .next()
        .context("its `version` file is missing or empty")?;
    package.vars.set(Var::VERSION, line.first);
    package.extras.release = line.second.unwrap_or("1").into();
    Ok(())
}

fn read_script_needs(recipe: &Path, package: &mut Package) -> Result<()> {
    let mut scripts = Vec::new();
    for path in &package.extras.scripts {
        scripts.push(text::read_or_empty(path)?);
    }

    let needs = ScriptNeeds::of(&scripts);
    if needs.uses_utilities() || script_needs::files_use_utilities(&recipe.join("files")) {
        package.extras.assumed_tools = Some(script_needs::UTILITIES_PACKAGE);
    }
    package.extras.asks_about = needs.names_asked_about();
    package.extras.asks_about.remove(&package.name);

    let reads_database = if needs.reads_database() { "1" } else { "" };
    package.extras.shell_variables.extend([
        ("__cm_release", package.extras.release.clone()),
        ("__cm_reads_database", reads_database.into()),
        ("__cm_list_script", include_str!("list_packages.sh").into()),
    ]);
    Ok(())
}

fn read_meta(content: &str, package: &mut Package) {
    for line in content.lines() {
        match line.split_once(':') {
            Some(("description", text)) => package.vars.set(Var::DESCRIPTION, text.trim()),
            Some(("license", text)) => package.vars.set(Var::LICENSE, text.trim()),
            _ => {}
        }
    }
}

fn read_depends(content: &str, package: &mut Package) -> Result<()> {
    for line in lines::parse(content) {
        let name = line.first;
        let need = match line.second {
            None => DependencyKind::Run,
            Some("make") => DependencyKind::Build,
            Some("test") => DependencyKind::Test,
            Some(other) => bail!("depends: `{other}` after {name} is neither `make` nor `test`"),
        };
        package.depends.push(Dependency {
            name: name.into(),
            need,
        });
    }
    Ok(())
}

fn inputs(recipe: &Path) -> Result<Vec<PathBuf>> {
    let mut files = fs::list(recipe)?;
    files.retain(|path| !NOT_INPUTS.contains(&fs::file_name(path).as_str()));
    Ok(files)
}
