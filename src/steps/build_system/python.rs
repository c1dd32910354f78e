//! Python projects, by PEP 517: the project's own back end makes a wheel, which is then unpacked.
//!
//! `python_wheel.py` does both in the interpreter. Nothing is downloaded, so a back end must be
//! installed on this machine or be a dependency.

use super::interpreted::{
    copy_dir, copy_source, refuse_extension_for_target, warn_of_lacking_modules,
};
use super::language::{Language, ProjectFacts, read_toml, staged_dir, work_dir};
use super::test_discovery::NoTests;
use crate::fs::{self, Links};
use crate::process::{Command, CommandFailed};
use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;
use crate::text;
use crate::toolchain::environment::export_tools;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use std::path::Path;

const PROJECT_FILE: &str = "pyproject.toml";

/// The exit status with which pytest and the script say that they found no test.
const NO_TESTS_STATUS: i32 = 5;

pub struct Python;

/// The table `build-system` of a `pyproject.toml`. The default is that for a bare `setup.py`.
#[derive(Deserialize, Serialize)]
#[serde(default, rename_all = "kebab-case")]
struct Backend {
    requires: Vec<String>,
    build_backend: String,
    backend_path: Vec<String>,
}

impl Default for Backend {
    fn default() -> Self {
        Self {
            requires: Vec::new(),
            build_backend: "setuptools.build_meta:__legacy__".into(),
            backend_path: Vec::new(),
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct ProjectFile {
    #[serde(default)]
    build_system: Backend,
}

impl Language for Python {
    fn name(&self) -> &'static str {
        "python"
    }

    fn option_variables(&self) -> &'static [Var] {
        &[Var::PYTHON_ARGS]
    }

    fn title(&self) -> &'static str {
        "Python"
    }

    fn tool<'a>(&self, vars: &'a Vars) -> &'a str {
        vars.words(Var::PYTHON).next().unwrap_or("python3")
    }

    fn project_files(&self) -> &'static [&'static str] {
        &[PROJECT_FILE, "setup.py"]
    }

    /// Requires a `setup.py`, or a `pyproject.toml` that declares a project. Projects in other
    /// languages use that file for their linters' settings.
    fn has_project(&self, dir: &Path) -> bool {
        let file = read_toml(&dir.join(PROJECT_FILE));
        let declares_project = file.contains_key("build-system") || file.contains_key("project");
        declares_project || dir.join("setup.py").is_file()
    }

    fn facts(&self, dir: &Path) -> ProjectFacts {
        let file = read_toml(&dir.join(PROJECT_FILE));
        let field = |name: &str| Some(file.get("project")?.get(name)?.as_str()?.to_owned());
        ProjectFacts {
            version: field("version"),
            description: field("description"),
            license: field("license"),
        }
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        let project_file = copy_source(context)?.join(PROJECT_FILE);
        let project: ProjectFile = toml::from_str(&text::read_or_empty(&project_file)?)
            .with_context(|| format!("cannot read its {PROJECT_FILE}"))?;

        let vars = &context.vars;
        let toolchain = context.toolchain();
        let runs_elsewhere = toolchain.is_cross() || vars.has(Var::TARGET_PREFIX);
        let request = serde_json::json!({
            "backend": project.build_system,
            "settings": Vec::from_iter(vars.words(Var::PYTHON_ARGS)),
            "runs_elsewhere": runs_elsewhere,
            "prefix": toolchain.prefix(),
        });

        let mut command = helper(context, "build")?.arg(request.to_string());
        // setuptools_scm reads the version from git, and an archive has no repository.
        let version = vars.get(Var::VERSION);
        if version.starts_with(|c: char| c.is_ascii_digit()) {
            command = command.env("SETUPTOOLS_SCM_PRETEND_VERSION", version);
        }
        if !toolchain.is_cross() {
            command = export_tools(command, vars, &[Var::CC, Var::CXX, Var::AR]);
            for (name, flags) in toolchain.flags().by_variable() {
                command = command.env(name, flags);
            }
        }
        context.run(command)?;

        let dir = work_dir(&context.vars);
        let lacking = text::read_or_empty(&dir.join("lacking"))?;
        warn_of_lacking_modules(context, &lacking);
        refuse_extension_for_target(context, &dir.join("installed"), "Python")
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        let has_no_tests = |failed: &CommandFailed| failed.status.code() == Some(NO_TESTS_STATUS);
        match context.run(helper(context, "test")?) {
            Err(error) if error.downcast_ref().is_some_and(has_no_tests) => {
                context.failed_command = None;
                Err(NoTests::NoneDeclared.into())
            }
            outcome => outcome,
        }
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        let dir = work_dir(&context.vars);
        let copy = dir.join("staged");
        fs::remove(&copy)?;
        fs::copy(&dir.join("installed"), &copy, Links::Keep)?;

        let stage = staged_dir(context, "");
        fs::mkdirs(&stage)?;
        fs::merge_move(&copy, &stage)
    }
}

/// The command that runs `python_wheel.py` with `job`, in the source's copy.
fn helper(context: &StepContext, job: &str) -> Result<Command> {
    let script = work_dir(&context.vars).join("python_wheel.py");
    fs::write(&script, include_str!("python_wheel.py"))?;

    let mut command = context.tool(context.vars.or(Var::PYTHON, "python3"), Var::PYTHON)?;
    command.cwd = copy_dir(context);
    Ok(command
        .env("PIP_NO_INDEX", "1")
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .path_arg(&script)
        .arg(job))
}
