//! Cargo, for Rust.
//!
//! It runs in `/` with a home of its own, so that it reads no configuration of the user's.

use super::cargo_lock::{self, LOCK_FILE};
use super::language::{
    DownloadJob, Language, ProjectFacts, is_serial, read_toml, stage_components, stage_file,
    work_dir,
};
use crate::dist::sbom::bundled::{self, Ecosystem};
use crate::process::{Command, CommandFailed};
use crate::recipe::settings::BuildKind;
use crate::recipe::source::Source;
use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;
use crate::steps::sources;
use crate::toolchain::questions::answer;
use crate::toolchain::{ProgramRunner, rust_target};
use crate::{fs, shell};
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const MANIFEST: &str = "Cargo.toml";

/// The files in the user's `CARGO_HOME` that hold their registries and credentials.
const USERS_SETTINGS: [&str; 4] = ["config", "config.toml", "credentials", "credentials.toml"];

/// The extensions of C libraries, each with the prefix's directory that it is installed into.
const LIBRARY_DIRS: [(&str, &str); 3] = [("a", "lib"), ("dll", "bin"), ("so", "lib")];

pub struct Cargo;

/// A line of `--message-format=json` that tells of a compiled target.
#[derive(Deserialize)]
struct Artifact {
    manifest_path: PathBuf,
    filenames: Vec<PathBuf>,
    executable: Option<PathBuf>,
}

impl Language for Cargo {
    fn name(&self) -> &'static str {
        "cargo"
    }

    fn option_variables(&self) -> &'static [Var] {
        &[Var::CARGO_ARGS]
    }

    fn title(&self) -> &'static str {
        "Cargo"
    }

    fn tool<'a>(&self, _vars: &'a Vars) -> &'a str {
        "cargo"
    }

    fn project_files(&self) -> &'static [&'static str] {
        &[MANIFEST]
    }

    fn facts(&self, dir: &Path) -> ProjectFacts {
        let manifest = read_toml(&dir.join(MANIFEST));
        let shared = manifest.get("workspace").and_then(|it| it.get("package"));
        let field = |name: &str| {
            let tables = [manifest.get("package"), shared];
            let mut values = tables.into_iter().flatten().filter_map(|it| it.get(name));
            values.find_map(|value| value.as_str().map(String::from))
        };

        ProjectFacts {
            version: field("version"),
            description: field("description"),
            license: field("license").map(|text| text.replace('/', " OR ")),
        }
    }

    fn locked_sources(&self, dir: &Path) -> Result<Vec<Source>> {
        if cargo_lock::is_vendored(dir) {
            return Ok(Vec::new());
        }
        let crates = cargo_lock::foreign_crates(dir)?;
        crates.iter().map(|locked| locked.to_source()).collect()
    }

    fn download(&self, job: &DownloadJob) -> Result<()> {
        let home = job.dir.join("home");
        if let Some(users_home) = users_cargo_home(&job.tool) {
            for name in USERS_SETTINGS {
                if users_home.join(name).is_file() {
                    fs::symlink(&users_home.join(name), &home.join(name))?;
                }
            }
        }

        // A lock file often lags behind the project's own version, and `--locked` would refuse it.
        let lock_file = job.project_dir.join(LOCK_FILE);
        let lock = fs::read(&lock_file)?;
        let fetch = for_project(job.tool.clone().arg("fetch"), job.project_dir);
        let outcome = fetch.env("CARGO_HOME", home.to_string_lossy()).run(job.log);
        if fs::read(&lock_file)? != lock {
            fs::write(&lock_file, lock)?;
        }
        outcome?;

        let registries = fs::list(&home.join("registry/cache"))?;
        for locked in cargo_lock::foreign_crates(job.project_dir)? {
            let mut files = registries.iter().map(|dir| dir.join(locked.file_name()));
            if let Some(file) = files.find(|file| file.is_file()) {
                let path = job.dir.join(locked.to_source()?.name);
                fs::mkdirs_for(&path)?;
                fs::rename(&file, &path)?;
            }
        }
        Ok(())
    }

    fn configure(&self, context: &mut StepContext, locked: &[Source]) -> Result<()> {
        let dir = work_dir(&context.vars);
        let project_dir = context.vars.source_dir();
        rust_target::check_standard_library(&context.toolchain())?;

        if !locked.is_empty() {
            let crates = cargo_lock::foreign_crates(&project_dir)?;
            let config = cargo_lock::unpack(context, &crates, &dir.join("crates"))?;
            fs::write_atomic(&dir.join("home/config.toml"), config)?;
        }

        // Offline, Cargo would not even read the local copy of a repository.
        let has_git_crates = locked.iter().any(sources::is_git);
        if !has_git_crates {
            lock_own_crates(context)?;
        }
        Ok(())
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        context.run(compile_command(context, "build")?)
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        let mut command = compile_command(context, "test")?;
        if let Some(script) = ProgramRunner::of(&context.toolchain())?.emulator() {
            let name = target_variable(context, "runner")?;
            command = command.env(&name, script.to_string_lossy());
        }
        context.run(command)
    }

    /// Installs the programs, and the libraries for C.
    fn install(&self, context: &mut StepContext) -> Result<()> {
        // This compiles nothing, and lists what the build has compiled.
        let list = compile_command(context, "build")?.arg("--message-format=json");
        let messages = String::from_utf8(list.read(context.log)?)?;
        let artifacts: Vec<Artifact> = messages.lines().flat_map(serde_json::from_str).collect();

        let mut has_installed = false;
        for (file, dir) in artifacts.iter().flat_map(Artifact::products) {
            stage_file(context, file, dir)?;
            has_installed = true;
        }
        ensure!(
            has_installed,
            "it has no program and no library for C; CARGO_ARGS may choose features or a package"
        );

        let crates = compiled_crates(&context.vars.source_dir(), &artifacts)?;
        stage_components(context, &bundled::list(Ecosystem::Cargo, &crates))
    }
}

impl Artifact {
    /// The artifact's installable files, each with its directory in the prefix. Cargo puts all
    /// other files into subdirectories.
    fn products(&self) -> Vec<(&Path, &'static str)> {
        let mut products = Vec::new();
        for file in &self.filenames {
            let folder = file.parent().map(fs::file_name).unwrap_or_default();
            // Files for the target are in `target/TRIPLE/PROFILE`. Macros for this machine are in
            // `target/PROFILE`.
            let is_for_target = file
                .ancestors()
                .nth(2)
                .is_some_and(|it| !it.ends_with("target"));
            if folder == "deps" || folder == "examples" || !is_for_target {
                continue;
            }

            let has_ending =
                |(ending, _): &&(&str, &str)| file.extension() == Some(ending.as_ref());
            if self.executable.as_ref() == Some(file) {
                products.push((file.as_path(), "bin"));
            } else if let Some((_, dir)) = LIBRARY_DIRS.iter().find(has_ending) {
                products.push((file.as_path(), *dir));
            }
        }
        products
    }
}

/// The name and version of each locked crate that was compiled.
fn compiled_crates(
    project_dir: &Path,
    artifacts: &[Artifact],
) -> Result<BTreeSet<(String, String)>> {
    let locked = cargo_lock::foreign_crates(project_dir)?;

    let mut compiled = BTreeSet::new();
    for artifact in artifacts {
        let manifest = read_toml(&artifact.manifest_path);
        let field = |name: &str| manifest.get("package")?.get(name)?.as_str();

        // A crate from git may leave its version to its workspace.
        for candidate in locked.iter().filter(|it| field("name") == Some(&it.name)) {
            if field("version").is_none_or(|version| version == candidate.version) {
                compiled.insert((candidate.name.clone(), candidate.version.clone()));
            }
        }
    }
    Ok(compiled)
}

fn users_cargo_home(tool: &Command) -> Option<PathBuf> {
    match tool.env.get("CARGO_HOME") {
        Some(home) => Some(home.into()),
        None => Some(Path::new(tool.env.get("HOME")?).join(".cargo")),
    }
}

/// Brings the lock file up to date for the project's own crates, or writes one that has only those.
fn lock_own_crates(context: &mut StepContext) -> Result<()> {
    let fault = if context.vars.source_dir().join(LOCK_FILE).exists() {
        format!("its {LOCK_FILE} lacks a dependency, or this Cargo cannot read the project")
    } else {
        format!("it has no {LOCK_FILE}, so its dependencies are not pinned")
    };

    let update = cargo(context, "update").args(["--workspace", "--offline"]);
    match context.run(update) {
        Err(error) if error.is::<CommandFailed>() => {
            bail!("{fault}; a patch can add what `cargo update --workspace` writes")
        }
        outcome => outcome,
    }
}

/// Adds the options that name the project to a command of Cargo's.
fn for_project(command: Command, project_dir: &Path) -> Command {
    let manifest = project_dir.join(MANIFEST);
    let command = command.arg("--manifest-path").path_arg(&manifest);
    match cargo_lock::project_config(project_dir) {
        Some(config) => command.arg("--config").path_arg(&config),
        None => command,
    }
}

fn cargo(context: &StepContext, subcommand: &str) -> Command {
    let dir = work_dir(&context.vars);
    let command = context.command_in("cargo", Path::new("/")).arg(subcommand);

    for_project(command, &context.vars.source_dir())
        .env("CARGO_HOME", dir.join("home").to_string_lossy())
        .env("CARGO_TARGET_DIR", dir.join("target").to_string_lossy())
}

/// `cargo build` or `cargo test`, with the target's tools.
fn compile_command(context: &StepContext, subcommand: &str) -> Result<Command> {
    let vars = &context.vars;
    let target = rust_target::of(&context.toolchain())?;
    let given: Vec<&str> = vars.words(Var::CARGO_ARGS).collect();
    let is_given = |options: &[&str]| {
        let mut pairs = given
            .iter()
            .flat_map(|word| options.iter().map(move |it| (word, it)));
        pairs.any(|(word, option)| word.starts_with(option))
    };

    let mut command = cargo(context, subcommand).args(["--locked", "--target", &target]);
    let is_release = context.shared.tree.settings.kind == BuildKind::Release;
    if is_release && !is_given(&["--profile", "--release"]) {
        command = command.arg("--release");
    }
    if !is_given(&["-p", "--package", "--workspace"]) && has_programs_only_in_members(vars) {
        command = command.arg("--workspace");
    }

    let makeflags = context.shared.jobserver.makeflags();
    if is_serial(vars) || makeflags.is_empty() {
        command = command.arg("-j1");
    } else {
        command = command.env("CARGO_MAKEFLAGS", makeflags);
    }

    for (name, value) in tool_variables(context, &target)? {
        if !value.is_empty() {
            command.env.entry(name).or_insert(value);
        }
    }
    Ok(command.args(given))
}

/// Whether the workspace's top package has no program. By default Cargo would build that package
/// alone.
fn has_programs_only_in_members(vars: &Vars) -> bool {
    let dir = vars.source_dir();
    let manifest = read_toml(&dir.join(MANIFEST));

    let has_program = manifest.contains_key("bin")
        || dir.join("src/main.rs").exists()
        || dir.join("src/bin").exists();
    let workspace = manifest.get("workspace");
    !has_program && workspace.is_some_and(|table| table.get("default-members").is_none())
}

/// The linker for Cargo, and the tools for the build scripts that compile C.
fn tool_variables(context: &StepContext, target: &str) -> Result<Vec<(String, String)>> {
    let vars = &context.vars;
    let toolchain = context.toolchain();
    let flags = toolchain.flags();
    let dir = work_dir(vars);

    // The flags may hold quotes, as in a makefile.
    let linker = dir.join("link-cc");
    let link = format!(
        "#!/bin/sh\nexec {} \"$@\" {}\n",
        vars.get(Var::CC),
        flags.linker
    );
    fs::write_script(&linker, link)?;

    let source_map = format!(
        "{}=/usr/src/debug/{}",
        vars.base_dir().display(),
        context.package.name
    );
    let wrapper = write_rustc_wrapper(context, &source_map)?;

    let for_target = |name: &str| format!("{name}_{}", target.replace('-', "_"));
    let with_map = |flags: String| format!("{flags} -ffile-prefix-map={source_map}");
    Ok(vec![
        (
            target_variable(context, "linker")?,
            linker.display().to_string(),
        ),
        ("RUSTC_WRAPPER".into(), wrapper.display().to_string()),
        (for_target("AR"), vars.get(Var::AR).into()),
        (for_target("CC"), vars.get(Var::CC).into()),
        (for_target("CXX"), vars.get(Var::CXX).into()),
        (for_target("CFLAGS"), with_map(flags.c_with_preprocessor())),
        (
            for_target("CXXFLAGS"),
            with_map(flags.cxx_with_preprocessor()),
        ),
        (
            "PKG_CONFIG".into(),
            vars.unless_none(Var::PKG_CONFIG).into(),
        ),
        ("PKG_CONFIG_ALLOW_CROSS".into(), "1".into()),
    ])
}

/// Writes a script that keeps this machine's paths out of what rustc compiles. It also turns denied
/// lints into warnings, since a newer rustc finds lints that the project has never seen.
///
/// Setting `RUSTFLAGS` instead would override the project's own flags.
fn write_rustc_wrapper(context: &StepContext, source_map: &str) -> Result<PathBuf> {
    let script = work_dir(&context.vars).join("rustc-wrapper");
    // An existing script is kept, since a newer one makes Cargo compile everything again.
    if script.exists() {
        return Ok(script);
    }

    let rustc = context.command_in("rustc", Path::new("/"));
    let sysroot = answer(&rustc.arg("--print=sysroot")).context("`rustc` does not run")?;
    let library_map = format!("{}/lib/rustlib/src=/usr/src/rust", sysroot.trim());

    let maps = [&library_map, source_map].map(|map| format!("--remap-path-prefix={map}"));
    fs::write_script(
        &script,
        format!(
            "#!/bin/sh\nexec \"$@\" --cap-lints=warn {}\n",
            shell::join(maps)
        ),
    )?;
    Ok(script)
}

/// The variable for one of Cargo's settings for the target.
fn target_variable(context: &StepContext, setting: &str) -> Result<String> {
    let target = rust_target::of(&context.toolchain())?;
    let name = shell::to_name(&format!("CARGO_TARGET_{target}_{setting}"));
    Ok(name.to_ascii_uppercase())
}
