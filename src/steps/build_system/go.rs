//! Go modules.
//!
//! The download cache has one archive of a project's modules, in the layout of a module proxy. Go
//! checks each of them against the project's `go.sum` when it reads them.

use super::language::{DownloadJob, Language, is_serial, stage_components, stage_file, work_dir};
use super::test_discovery::NoTests;
use crate::digest::Fields;
use crate::dist::sbom::bundled::{self, Ecosystem};
use crate::process::Command;
use crate::process::jobserver::Jobserver;
use crate::recipe::source::{Checksum, Location, Placement, Source};
use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;
use crate::toolchain::ProgramRunner;
use crate::triplet::{OperatingSystem, TargetMachine};
use crate::{archive, fs, urls};
use anyhow::{Result, bail, ensure};
use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;

const WORKSPACE_FILE: &str = "go.work";

/// The files that say which modules a project needs.
const LOCK_FILES: [&str; 4] = ["go.mod", "go.sum", WORKSPACE_FILE, "go.work.sum"];

/// A template for `go list` that prints the packages that are programs.
const PROGRAMS_ONLY: &str = r#"{{if eq .Name "main"}}{{.ImportPath}}{{end}}"#;

pub struct Go;

impl Language for Go {
    fn name(&self) -> &'static str {
        "go"
    }

    fn option_variables(&self) -> &'static [Var] {
        &[Var::GO_ARGS]
    }

    fn title(&self) -> &'static str {
        "Go"
    }

    fn tool<'a>(&self, _vars: &'a Vars) -> &'a str {
        "go"
    }

    fn project_files(&self) -> &'static [&'static str] {
        &["go.mod", WORKSPACE_FILE]
    }

    fn locked_sources(&self, dir: &Path) -> Result<Vec<Source>> {
        if is_vendored(dir) {
            return Ok(Vec::new());
        }

        let mut files = fs::find(dir, |path, kind| {
            kind.is_file() && LOCK_FILES.iter().any(|name| path.ends_with(name))
        })?;
        if !dir.join(WORKSPACE_FILE).exists() {
            files.retain(|path| path.iter().count() == 1);
        }
        files.sort();

        let mut fields = Fields::default();
        let mut has_sums = false;
        for file in &files {
            let content = fs::read(&dir.join(file))?;
            has_sums |= file.extension().is_some_and(|it| it == "sum") && !content.is_empty();
            fields.add(content);
        }

        Ok(Vec::from_iter(has_sums.then(|| Source {
            name: format!("modules/{}.tar", fields.finish()),
            location: Location::Remote(Vec::new()),
            checksum: Checksum::Waived,
            placement: Placement::Main,
        })))
    }

    fn download(&self, job: &DownloadJob) -> Result<()> {
        let modules_dir = job.dir.join("gomodcache");
        let mut command = job.tool.clone().args(["mod", "download"]);
        command.cwd = job.project_dir.into();
        with_module_settings(command, job.project_dir, &modules_dir).run(job.log)?;

        let proxy_dir = modules_dir.join("cache/download");
        fs::mkdirs(&proxy_dir)?;
        let is_module_file = |path: &Path| {
            let ending = path.extension().unwrap_or_default();
            ["info", "mod", "zip"].iter().any(|it| ending == *it)
        };
        let files = fs::find(&proxy_dir, |path, kind| {
            kind.is_file() && is_module_file(path)
        })?;

        for source in self.locked_sources(job.project_dir)? {
            let path = job.dir.join(source.name);
            fs::mkdirs_for(&path)?;

            let mut archive = tar::Builder::new(File::create(path)?);
            archive.mode(tar::HeaderMode::Deterministic);
            archive.append_dir("proxy", &proxy_dir)?;
            for file in &files {
                archive
                    .append_path_with_name(proxy_dir.join(file), Path::new("proxy").join(file))?;
            }
            archive.finish()?;
        }
        Ok(())
    }

    fn configure(&self, context: &mut StepContext, locked: &[Source]) -> Result<()> {
        let fetcher = context.shared.fetcher;
        for source in locked {
            let archive = fetcher.path(context.package, source);
            archive::unpack(&archive, &work_dir(&context.vars), fetcher.limits)?;
        }
        Ok(())
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        let programs_dir = work_dir(&context.vars).join("bin");
        fs::remove(&programs_dir)?;
        fs::mkdirs(&programs_dir)?;

        let packages = programs(context)?;
        let command = go(context, "build")?.arg("-o").path_arg(&programs_dir);
        run_within_budget(context, command, packages)
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        let has_tests = "{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}";
        let packages = list(context, has_tests, &all_packages(context)?)?;
        if packages.is_empty() {
            return Err(NoTests::NoneDeclared.into());
        }

        let mut command = go(context, "test")?;
        // Tests may look for their data by the path of their own source.
        command.args.retain(|argument| argument != "-trimpath");
        if let Some(script) = ProgramRunner::of(&context.toolchain())?.emulator() {
            command = command
                .arg("-exec")
                .arg(format!("\"{}\"", script.display()));
        }
        run_within_budget(context, command, packages)
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        let mut modules = BTreeSet::new();
        for program in fs::list(&work_dir(&context.vars).join("bin"))? {
            stage_file(context, &program, "bin")?;

            let question = context.command("go").args(["version", "-m"]);
            let question = question.env("GOTOOLCHAIN", "local").path_arg(&program);
            modules.extend(linked_modules(&String::from_utf8(
                question.read(context.log)?,
            )?));
        }
        stage_components(context, &bundled::list(Ecosystem::Go, &modules))
    }
}

fn is_vendored(project_dir: &Path) -> bool {
    project_dir.join("vendor/modules.txt").exists()
}

/// The path and version of each module that `go version -m` lists.
fn linked_modules(build_info: &str) -> Vec<(String, String)> {
    let mut modules = Vec::new();
    for line in build_info.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        match words[..] {
            ["dep", path, version, ..] => modules.push((path.into(), version.into())),
            // `=>` replaces the module on the previous line. A directory is the project's own code.
            ["=>", path, ..] if path.starts_with(['.', '/']) => drop(modules.pop()),
            ["=>", path, version, ..] => {
                modules.pop();
                modules.push((path.into(), version.into()));
            }
            _ => {}
        }
    }
    modules.retain(|(_, version)| version != "(devel)");
    modules
}

/// The packages to build: `GO_PACKAGES` if set, else the programs at a module's top and in its
/// `cmd/`, else all programs.
fn programs(context: &StepContext) -> Result<Vec<String>> {
    if context.vars.has(Var::GO_PACKAGES) {
        return Ok(context
            .vars
            .words(Var::GO_PACKAGES)
            .map(String::from)
            .collect());
    }

    let modules = own_modules(context)?;
    let all = list(context, PROGRAMS_ONLY, &all_packages(context)?)?;
    ensure!(
        !all.is_empty(),
        "it has no program: none of its packages is `main`"
    );

    let is_usual = |package: &&String| {
        let mut paths = modules
            .iter()
            .filter_map(|module| package.strip_prefix(module));
        paths.any(|path| matches!(path, "" | "/cmd") || path.starts_with("/cmd/"))
    };
    let usual: Vec<String> = all.iter().filter(is_usual).cloned().collect();
    Ok(if usual.is_empty() { all } else { usual })
}

/// The project's module, or those of its workspace.
fn own_modules(context: &StepContext) -> Result<Vec<String>> {
    words_of(context, go(context, "list")?.arg("-m"))
}

/// Patterns for all the project's own packages.
fn all_packages(context: &StepContext) -> Result<Vec<String>> {
    let dirs = go(context, "list")?.args(["-m", "-f", "{{.Dir}}/..."]);
    let output = String::from_utf8(dirs.read(context.log)?)?;
    Ok(output.lines().map(String::from).collect())
}

fn list(context: &StepContext, template: &str, patterns: &[String]) -> Result<Vec<String>> {
    let command = go(context, "list")?.args(["-e", "-f", template]);
    words_of(context, command.args(patterns))
}

fn words_of(context: &StepContext, command: Command) -> Result<Vec<String>> {
    let output = String::from_utf8(command.read(context.log)?)?;
    Ok(output.split_whitespace().map(String::from).collect())
}

/// Runs the command with as many jobs as are free now. Go does not support a jobserver.
fn run_within_budget(
    context: &mut StepContext,
    command: Command,
    packages: Vec<String>,
) -> Result<()> {
    let shared = context.shared;
    let _client = shared.jobserver.client();
    let tokens = Jobserver::join(&shared.tree.settings.store.jobserver_pipe())?;
    while !is_serial(&context.vars) && tokens.try_take() {}

    let jobs = (tokens.held() + 1).to_string();
    let command = command.args(["-p", &jobs]).args(packages);
    let outcome = context.run(command);
    tokens.give_back(0);
    outcome
}

/// The settings that are the same for downloading and for building.
fn with_module_settings(command: Command, project_dir: &Path, modules_dir: &Path) -> Command {
    let own_flags = command.env.get("GOFLAGS").cloned().unwrap_or_default();
    let has_workspace = project_dir.join(WORKSPACE_FILE).exists();

    command
        .env("GOFLAGS", format!("-modcacherw {own_flags}").trim())
        .env("GOMODCACHE", modules_dir.to_string_lossy())
        .env("GOTOOLCHAIN", "local")
        .env("GOWORK", if has_workspace { "auto" } else { "off" })
}

/// A command for the target, with `GO_ARGS`, that reads only the unpacked modules.
fn go(context: &StepContext, subcommand: &str) -> Result<Command> {
    let vars = &context.vars;
    let dir = work_dir(vars);
    let project_dir = vars.source_dir();
    let proxy = urls::encode_path(&dir.join("proxy").to_string_lossy());

    let command = context.command_in("go", &project_dir);
    let mut command = with_module_settings(command, &project_dir, &dir.join("modules"))
        .env("GOCACHE", dir.join("cache").to_string_lossy())
        .env("GOENV", "off")
        .env("GOPATH", dir.join("path").to_string_lossy())
        .env("GOPROXY", format!("file://{proxy}"))
        .env("GOSUMDB", "off")
        .env("PWD", project_dir.to_string_lossy());

    for (name, value) in target_variables(context)? {
        if !value.is_empty() {
            command.env.entry(name.into()).or_insert(value);
        }
    }
    command = command.args([subcommand, "-trimpath", "-buildvcs=false"]);
    // Left to itself, Go ignores `vendor/` in a module for a version before 1.14. In a later module
    // it insists on that directory, even on an unusable one from before modules.
    if is_vendored(&project_dir) {
        command = command.arg("-mod=vendor");
    } else if project_dir.join("vendor").exists() {
        command = command.arg("-mod=readonly");
    }
    Ok(command.args(vars.words(Var::GO_ARGS)))
}

/// The variables that name the target machine, and its C compiler for cgo.
fn target_variables(context: &StepContext) -> Result<Vec<(&'static str, String)>> {
    let vars = &context.vars;
    let toolchain = context.toolchain();

    let mut variables = Vec::new();
    if toolchain.is_cross() && !context.env.contains_key("GOARCH") {
        variables.extend(machine_variables(&toolchain.machine())?);
    }

    let compiler = vars.words(Var::CC).next();
    if compiler.and_then(|it| toolchain.find_program(it)).is_none() {
        variables.push(("CGO_ENABLED", "0".into()));
        return Ok(variables);
    }

    let flags = toolchain.flags();
    variables.extend([
        ("CGO_ENABLED", "1".into()),
        ("CC", vars.get(Var::CC).into()),
        ("CXX", vars.get(Var::CXX).into()),
        ("PKG_CONFIG", vars.unless_none(Var::PKG_CONFIG).into()),
        ("CGO_CFLAGS", flags.c),
        ("CGO_CPPFLAGS", flags.preprocessor),
        ("CGO_CXXFLAGS", flags.cxx),
        ("CGO_LDFLAGS", flags.linker),
    ]);
    Ok(variables)
}

fn machine_variables(machine: &TargetMachine) -> Result<Vec<(&'static str, String)>> {
    let system = match machine.system {
        OperatingSystem::Cygwin | OperatingSystem::Midipix | OperatingSystem::Other => "",
        _ => machine.cmake_system_name(),
    };
    let cpu = machine.go_architecture();
    let is_supported = match machine.cpu_family() {
        "aarch64" | "arm" => !machine.is_big_endian(),
        "loongarch64" | "mips" | "mips64" | "ppc64" | "riscv64" | "s390x" => true,
        family => matches!(family, "x86" | "x86_64"),
    };
    if system.is_empty() || !is_supported {
        bail!("Go cannot build for {}", machine.triplet);
    }

    let mut variables = vec![("GOOS", system.to_lowercase()), ("GOARCH", cpu.into())];
    if cpu == "arm" {
        let version = match (
            machine.triplet.ends_with("hf"),
            machine.cpu.starts_with("armv7"),
        ) {
            (false, _) => "5",
            (true, false) => "6",
            (true, true) => "7",
        };
        variables.push(("GOARM", version.into()));
    }
    Ok(variables)
}
