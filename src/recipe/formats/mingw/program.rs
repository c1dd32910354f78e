//! Calls a recipe's methods outside a build: to ask what it describes, and to clean.

use crate::process::log_file::LogFile;
use crate::process::{Command, Env, describe};
use crate::recipe::formats::plain_copy::PlainCopy;
use crate::recipe::patches::is_named_as_patch;
use crate::recipe::{Package, Tree, Var};
use crate::shell::script;
use crate::{fs, text};
use anyhow::{Result, bail};
use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tempfile::TempDir;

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
const REQUIRED_METHODS: [&str; 2] = ["version", "build"];

/// The extensions of code files beside a recipe. A file without an extension is code too.
const CODE_EXTENSIONS: [&str; 5] = ["sh", "bash", "inc", "py", "pl"];

const MODULE_RUNNER: &str = include_str!("module_runner.py");
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: u64 = 64 * 1024;

/// A recipe, as something that can be run.
pub struct RecipeProgram<'a> {
    tree: &'a Tree,
    /// The file that is run: the recipe, or a copy of it in plain text.
    path: PathBuf,
    /// The recipe's own directory.
    folder: &'a Path,
    _holds_the_copy: Option<TempDir>,
    content: String,
    /// The recipe, and the code and patches beside it that it names.
    pub scripts: Vec<PathBuf>,
    /// The methods that it has.
    pub methods: Vec<&'static str>,
}

impl<'a> RecipeProgram<'a> {
    pub fn read(tree: &'a Tree, path: &'a Path) -> Result<Self> {
        let content = text::read(path)?;
        let methods = METHODS
            .into_iter()
            .filter(|method| has_method(&content, method))
            .collect();

        let folder = path.parent().unwrap_or(path);
        let mut scripts = fs::list(folder)?;
        scripts.retain(|file| file == path || is_script_named_in(&content, file));

        let mut program = Self {
            tree,
            path: path.into(),
            folder,
            _holds_the_copy: None,
            content,
            scripts,
            methods,
        };
        if let Some(copy) = PlainCopy::of(&tree.root, path, &program.scripts)? {
            // Loading a tree writes nothing to the prefix, which may not exist.
            let scratch = TempDir::with_prefix("crossmill-")?;
            program.path = copy.write(&scratch.path().join("tree"))?;
            program._holds_the_copy = Some(scratch);
        }
        Ok(program)
    }

    pub fn folder(&self) -> &Path {
        self.folder
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.content.contains(text)
    }

    /// The Python code that calls a module's methods. An executable needs none.
    pub fn runner(&self) -> Option<&'static str> {
        is_module(&self.content).then_some(MODULE_RUNNER)
    }

    /// What a method prints. Empty if the recipe does not have that method.
    pub fn ask(&self, method: &str) -> Result<String> {
        if !self.methods.contains(&method) {
            return Ok(String::new());
        }

        let stdout = tempfile::tempfile()?;
        let stderr = tempfile::tempfile()?;
        let child = self
            .command(method, self.running_folder())
            .start(|expression| {
                Ok(expression
                    .stdout_file(stdout.try_clone()?)
                    .stderr_file(stderr.try_clone()?))
            })?;

        let Some(output) = child.handle.wait_timeout(ANSWER_TIMEOUT)? else {
            let seconds = ANSWER_TIMEOUT.as_secs();
            bail!("its `{method}` method gave no answer in {seconds} s");
        };
        if !output.status.success() {
            let status = describe(output.status);
            let errors = read_output(stderr)?;
            let last_error = errors.lines().last().unwrap_or_default();
            bail!("its `{method}` method failed ({status}): {last_error}");
        }
        Ok(read_output(stdout)?.trim().into())
    }

    /// Runs `clean_build`, if there is such a method and anything to clean.
    pub fn clean(&self, package: &Package) -> Result<()> {
        let build_dir = package.vars.path(Var::BUILD_DIR);
        if !build_dir.is_dir() || !self.mentions("clean_build") {
            return Ok(());
        }

        let log = LogFile::append(&self.tree.settings.store.package_log(&package.name))?;
        self.command("clean_build", &build_dir)
            .env("DESTDIR", package.vars.get(Var::DESTDIR))
            .run(&log)
    }

    fn running_folder(&self) -> &Path {
        self.path.parent().unwrap_or(self.folder)
    }

    fn command(&self, method: &str, directory: &Path) -> Command {
        let env = self.env();
        let command = match self.runner() {
            Some(runner) => Command::new("python3", &env, directory)
                .args(["-B", "-c", runner])
                .path_arg(&self.path),
            None => Command::new(self.path.to_string_lossy(), &env, directory),
        };
        command.arg(method)
    }

    /// The variables that mingw-cross-pkg gives every recipe.
    fn env(&self) -> Env {
        let settings = &self.tree.settings;
        let variables = [
            ("PREFIX", settings.prefix_native.display().to_string()),
            ("DESTDIR", settings.work_dir.display().to_string()),
            ("RECIPES", self.running_folder().display().to_string()),
            ("TARGET", settings.target.clone()),
            ("MAKE", "make".into()),
            ("GMAKE", "make".into()),
            ("SED", "sed".into()),
            ("GSED", "sed".into()),
        ];

        let mut env = self.tree.request.kept_env([]);
        for (name, value) in variables {
            env.insert(name.into(), value);
        }
        env
    }
}

pub fn is_module_file(path: &Path) -> bool {
    text::read(path).is_ok_and(|content| is_module(&content))
}

fn is_script_named_in(content: &str, file: &Path) -> bool {
    let name = fs::file_name(file);
    let is_code = match name.rsplit_once('.') {
        Some((_, extension)) => CODE_EXTENSIONS.contains(&extension),
        None => true,
    };

    // Match the name without `.py`, since Python imports a module by that name.
    (is_code || is_named_as_patch(file)) && content.contains(name.trim_end_matches(".py"))
}

/// Whether the recipe is a Python module. Python code that reads its own arguments counts as an
/// executable.
fn is_module(content: &str) -> bool {
    content.contains("def version") && !content.contains("sys.argv")
}

/// Whether the recipe has the method. An executable cannot be asked, so it is taken to have the
/// required methods and every method that its text names.
fn has_method(content: &str, method: &str) -> bool {
    if is_module(content) {
        return content.contains(&format!("def {method}("));
    }
    REQUIRED_METHODS.contains(&method) || script::identifiers(content).any(|word| word == method)
}

fn read_output(mut file: File) -> Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MAX_ANSWER_BYTES).read_to_end(&mut bytes)?;
    Ok(text::decode(&bytes).into_owned())
}
