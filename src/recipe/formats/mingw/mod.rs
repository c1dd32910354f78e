//! mingw-cross-pkg recipes: an executable that takes a method's name, or a Python module.
//!
//! Such a recipe cannot be parsed, so [`program`] runs it to ask for its version and
//! dependencies. `adapter.sh` calls the methods that build, and `module_runner.py` lets a module
//! be called as an executable is.

mod program;

use super::format::{Adapter, RecipeFormat};
use super::recipe_edit::{DigestOf, RecipeEdit};
use crate::fs;
use crate::recipe::package::{Dependency, DependencyKind};
use crate::recipe::source::Source;
use crate::recipe::{Package, Step, StepSet, Tree, Var};
use anyhow::{Result, ensure};
use program::RecipeProgram;
use std::path::{Path, PathBuf};

pub struct MingwCrossPkg;

impl RecipeFormat for MingwCrossPkg {
    /// Only executables and modules are recipes. The files that they include lie in the same
    /// directory.
    fn detect(&self, recipe: &Path) -> bool {
        let is_backup = fs::file_name(recipe).ends_with('~');
        !is_backup && (fs::is_executable(recipe) || program::is_module_file(recipe))
    }

    fn read(&self, tree: &Tree, recipe: &Path, package: &mut Package) -> Result<()> {
        let program = RecipeProgram::read(tree, recipe)?;

        package.steps = package.steps
            - StepSet::of(&[Step::ConfigureAutotools, Step::Configure, Step::BuildClean])
            - StepSet::between(Step::InstallClean, Step::InstallFiles);
        package.vars.set(Var::NO_CLEAN_BASE_DIR, "1");
        package.extras.inputs = self.inputs(recipe, &program)?;
        if program.runner().is_none() {
            package.extras.only_run = vec![recipe.into()];
        }
        package.extras.scripts = program.scripts.clone();
        package.extras.shell_variables.extend([
            ("__cm_methods", program.methods.join(" ")),
            ("__cm_python", program.runner().unwrap_or_default().into()),
        ]);

        package.vars.set(Var::VERSION, program.ask("version")?);
        ensure!(
            package.vars.has(Var::VERSION),
            "its `version` method prints nothing"
        );

        let description = program.ask("description")?;
        package.vars.set(Var::DESCRIPTION, description);
        for name in program.ask("deps")?.split_whitespace() {
            package.depends.push(Dependency {
                name: name.into(),
                need: DependencyKind::Run,
            });
        }
        Ok(())
    }

    fn adapter(&self) -> Adapter {
        Adapter {
            hook_stem: "mingw",
            code: include_str!("adapter.sh"),
            needs_bash: false,
        }
    }

    fn main_file(&self, recipe: &Path) -> PathBuf {
        recipe.into()
    }

    /// A recipe does its own downloading.
    fn edit_checksums(&self, _: &Path, _: &[Source], _: &DigestOf) -> Result<Option<RecipeEdit>> {
        Ok(None)
    }

    fn reserved_folder(&self) -> Option<&'static str> {
        Some("package-recipes")
    }

    fn package_name(&self, recipe: &Path) -> String {
        fs::file_name(recipe).trim_end_matches(".py").into()
    }

    fn clean(&self, tree: &Tree, recipe: &Path, package: &Package) -> Result<bool> {
        RecipeProgram::read(tree, recipe)?.clean(package)?;
        Ok(true)
    }
}

impl MingwCrossPkg {
    /// The recipe, and the files beside it that it names and so may include.
    fn inputs(&self, recipe: &Path, program: &RecipeProgram) -> Result<Vec<PathBuf>> {
        let is_included =
            |file: &Path| program.mentions(&fs::file_name(file)) && !self.detect(file);

        let mut files = fs::list(program.folder())?;
        files.retain(|file| file == recipe || is_included(file));
        Ok(files)
    }
}
