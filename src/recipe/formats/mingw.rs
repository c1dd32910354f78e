//! mingw-cross-pkg recipes: an executable that takes a method's name, or a Python module.

use crate::process::{Command, describe};
use crate::recipe::package::{Dependency, DependencyKind};
use crate::recipe::{Package, Step, StepSet, Tree, Var};
use crate::shell::script;
use crate::{fs, text};
use anyhow::{Result, bail, ensure};
use std::io::{Read, Seek};
use std::path::Path;
use std::time::Duration;

const METHODS: [&str; 8] = [
    "version",
    "description",
    "deps",
    "download",
    "unpack",
    "build",
    "continue_build",
    "clean_build",
];
const MODULE_RUNNER: &str = include_str!("mingw_module.py");
const ANSWER_TIME: Duration = Duration::from_secs(10);

fn is_module(content: &str) -> bool {
    content.contains("def version") && !content.contains("sys.argv")
}

/// Files that recipes include lie in the same folder.
pub fn is_recipe(path: &Path) -> bool {
    let is_backup = fs::file_name(path).ends_with('~');
    !is_backup
        && (fs::is_executable(path) || text::read(path).is_ok_and(|content| is_module(&content)))
}

/// Calls the recipe, once a method's name is added.
fn command(tree: &Tree, path: &Path, module: bool) -> Command {
    let mut env = tree.request.kept_env([]);
    let folder = path.parent().unwrap_or(path);
    let places = [
        ("PREFIX", tree.settings.prefix_native.as_path()),
        ("DESTDIR", &tree.settings.work_dir),
        ("RECIPES", folder),
    ];
    env.extend(places.map(|(name, path)| (name.into(), path.display().to_string())));
    let tools = [
        ("TARGET", tree.settings.target.as_str()),
        ("MAKE", "make"),
        ("GMAKE", "make"),
        ("SED", "sed"),
        ("GSED", "sed"),
    ];
    env.extend(tools.map(|(name, value)| (name.into(), value.into())));
    match module {
        true => Command::new("python3", &env, folder)
            .args(["-B", "-c", MODULE_RUNNER])
            .path_arg(path),
        false => Command::new(path.to_string_lossy(), &env, folder),
    }
}

pub fn clean(tree: &Tree, path: &Path, package: &Package) -> Result<()> {
    let (content, cwd) = (text::read(path)?, package.vars.path(Var::BUILD_DIR));
    if cwd.is_dir() && content.contains("clean_build") {
        let command =
            command(tree, path, is_module(&content)).env("DESTDIR", package.vars.get(Var::DESTDIR));
        Command { cwd, ..command }.arg("clean_build").run(
            &crate::process::log_file::LogFile::append(
                &tree.settings.store.package_log(&package.name),
            )?,
        )?;
    }
    Ok(())
}

pub fn read(tree: &Tree, path: &Path, package: &mut Package) -> Result<()> {
    let bytes = fs::read(path)?;
    let content = text::decode(&bytes);
    let module = is_module(&content);
    // An executable cannot be asked which methods it has. Those that it never names, it does not have.
    let has = |method: &&str| match module {
        true => content.contains(&format!("def {method}(")),
        false => {
            matches!(*method, "version" | "build")
                || script::identifiers(&content).any(|word| word == *method)
        }
    };
    let methods: Vec<&str> = METHODS.into_iter().filter(has).collect();
    let (folder, command) = (path.parent().unwrap_or(path), command(tree, path, module));
    let ask = |method: &str| {
        if methods.contains(&method) {
            answer(&command, method)
        } else {
            Ok(String::new())
        }
    };

    package.steps = package.steps
        - StepSet::of(&[Step::ConfigureAutotools, Step::Configure, Step::BuildClean])
        - StepSet::between(Step::InstallClean, Step::InstallFiles);
    package.vars.set(Var::NO_CLEAN_BASE_DIR, "1");
    package.extras.inputs = fs::list(folder)?
        .into_iter()
        .filter(|other| {
            other == path || !is_recipe(other) && content.contains(&fs::file_name(other))
        })
        .collect();
    let runner = if module { MODULE_RUNNER } else { "" };
    package.extras.shell_variables.extend([
        ("__cm_methods", methods.join(" ")),
        ("__cm_python", runner.into()),
    ]);
    package.vars.set(Var::VERSION, ask("version")?);
    ensure!(
        package.vars.has(Var::VERSION),
        "its `version` method prints nothing"
    );
    package.vars.set(Var::DESCRIPTION, ask("description")?);
    package.depends = ask("deps")?
        .split_whitespace()
        .map(|name| Dependency {
            name: name.into(),
            need: DependencyKind::Run,
        })
        .collect();
    Ok(())
}

fn answer(command: &Command, method: &str) -> Result<String> {
    let (output, errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let child = command.clone().arg(method).start(|run| {
        Ok(run
            .stdout_file(output.try_clone()?)
            .stderr_file(errors.try_clone()?))
    })?;
    let Some(status) = child
        .handle
        .wait_timeout(ANSWER_TIME)?
        .map(|output| output.status)
    else {
        bail!(
            "its `{method}` method gave no answer in {} s",
            ANSWER_TIME.as_secs()
        );
    };
    let (mut file, mut bytes) = (if status.success() { output } else { errors }, Vec::new());
    file.rewind()?;
    file.take(64 * 1024).read_to_end(&mut bytes)?;
    let said = text::decode(&bytes);
    ensure!(
        status.success(),
        "its `{method}` method failed ({}): {}",
        describe(status),
        said.lines().last().unwrap_or_default()
    );
    Ok(said.trim().into())
}
