//! The interface of a language that has its own build tool, such as Rust or Go.

use crate::dist::sbom::bundled;
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::recipe::source::Source;
use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;
use crate::{fs, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// One language's projects. `own_tool` turns this into a build system.
///
/// No method writes into the source. All results go into the [`work_dir`].
pub trait Language {
    /// The language's name in `CONFIGURE_TYPE`.
    fn name(&self) -> &'static str;

    /// The name for messages, as in "built with Cargo".
    fn title(&self) -> &'static str;

    /// The variables that give options to the language's tool.
    fn option_variables(&self) -> &'static [Var];

    /// The program that must be installed.
    fn tool<'a>(&self, vars: &'a Vars) -> &'a str;

    /// The files that mark the top of a project. Any one of them is enough.
    fn project_files(&self) -> &'static [&'static str];

    fn has_project(&self, dir: &Path) -> bool {
        let mut names = self.project_files().iter();
        names.any(|name| dir.join(name).is_file())
    }

    /// The project's own metadata, for a new recipe. None of the project's code is run.
    fn facts(&self, _dir: &Path) -> ProjectFacts {
        ProjectFacts::default()
    }

    /// The dependencies that the project's lock file names, unless they are vendored.
    ///
    /// A file source in the list has no URL. It comes from [`Self::download`] or from a mirror.
    fn locked_sources(&self, _dir: &Path) -> Result<Vec<Source>> {
        Ok(Vec::new())
    }

    /// Runs the tool to download the locked files. Each ends up in the job's directory, under its
    /// source's name.
    fn download(&self, _job: &DownloadJob) -> Result<()> {
        Ok(())
    }

    /// Fills the empty work directory. The `locked` sources are in the download cache.
    fn configure(&self, _context: &mut StepContext, _locked: &[Source]) -> Result<()> {
        Ok(())
    }

    fn build(&self, context: &mut StepContext) -> Result<()>;

    fn test(&self, context: &mut StepContext) -> Result<()>;

    fn install(&self, context: &mut StepContext) -> Result<()>;
}

#[derive(Default)]
pub struct ProjectFacts {
    pub version: Option<String>,
    pub description: Option<String>,
    /// The declared licence. It is not always a valid SPDX expression.
    pub license: Option<String>,
}

/// One run of a language's tool with the network.
pub struct DownloadJob<'a> {
    /// The tool's command, with the user's environment: their registries, proxies and credentials.
    pub tool: Command,
    pub project_dir: &'a Path,
    /// An empty directory.
    pub dir: &'a Path,
    pub log: &'a LogFile,
}

/// The directory for the tool's results: `_build` in the build directory, or in the base directory
/// if the recipe builds in the source.
pub fn work_dir(vars: &Vars) -> PathBuf {
    let parent = if vars.builds_in_source() {
        vars.base_dir().to_owned()
    } else {
        vars.path(Var::BUILD_DIR)
    };
    parent.join("_build")
}

/// Where the prefix's `dir` lies in the stage, as `make install` would have it.
pub fn staged_dir(context: &StepContext, dir: &str) -> PathBuf {
    let prefix = context.toolchain().install_prefix();
    let stage = context.vars.path(Var::DESTDIR);
    stage.join(prefix.trim_start_matches('/')).join(dir)
}

/// Copies a file into the prefix's `dir`, in the stage.
pub fn stage_file(context: &StepContext, file: &Path, dir: &str) -> Result<()> {
    let dir = staged_dir(context, dir);
    fs::mkdirs(&dir)?;
    fs::copy(file, &dir.join(fs::file_name(file)), fs::Links::Follow)
}

/// Stages the list of what is compiled into the package's programs, unless that is empty.
pub fn stage_components(context: &StepContext, list: &str) -> Result<()> {
    if list.is_empty() {
        return Ok(());
    }
    let file = staged_dir(context, "").join(bundled::list_path(&context.package.name));
    fs::write_atomic(&file, list)
}

/// Parses a TOML file. The table is empty if the file is missing or invalid; the language's tool
/// reports that later.
pub fn read_toml(file: &Path) -> toml::Table {
    let text = text::read_or_empty(file).unwrap_or_default();
    text.parse().unwrap_or_default()
}

/// Whether the recipe allows only one job at a time.
pub fn is_serial(vars: &Vars) -> bool {
    let mut options = vars.words(Var::MAKEFLAGS_PARALLELISE);
    options.any(|option| option == "-j1")
}
