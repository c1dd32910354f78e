//! The steps that all [`Language`]s share: detection, the download of locked dependencies, and the
//! work directory.

use super::interface::BuildSystem;
use super::language::{DownloadJob, Language, work_dir};
use super::make;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, Tree, Var, Vars};
use crate::source::http::NetworkMode;
use crate::source::{Fetcher, checksum, download_cache};
use crate::steps::context::StepContext;
use crate::steps::sources;
use crate::stop::Stopped;
use crate::{fs, text};
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

pub struct OwnTool(pub &'static dyn Language);

impl BuildSystem for OwnTool {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn option_variables(&self) -> &'static [Var] {
        self.0.option_variables()
    }

    fn language(&self) -> Option<&'static dyn Language> {
        Some(self.0)
    }

    /// Accepts the language's project if the recipe asks for it, or if no other build system fits.
    fn detect(&self, context: &StepContext) -> bool {
        let is_asked_for = context.vars.has(Var::CONFIGURE_TYPE);
        self.0.has_project(&context.vars.source_dir())
            && (is_asked_for || make::has_nothing_to_build(context))
    }

    fn configure(&self, context: &mut StepContext) -> Result<()> {
        let tool = self.0.tool(&context.vars);
        ensure!(
            context.toolchain().find_program(tool).is_some(),
            "its build needs `{tool}`, which is not on PATH"
        );

        let locked = fetch_locked(self.0, context)?;
        let dir = work_dir(&context.vars);
        fs::remove(&dir)?;
        fs::mkdirs(&dir)?;
        self.0.configure(context, &locked)
    }

    fn has_slow_configure(&self) -> bool {
        false
    }

    /// Does nothing, since the language's tool rebuilds stale files by itself.
    fn clean(&self, _context: &mut StepContext) -> Result<()> {
        Ok(())
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        // A hook may have taken the place of `configure`, or the recipe may have disabled it.
        if !work_dir(&context.vars).is_dir() {
            self.configure(context)?;
        }
        self.0.build(context)
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        self.0.test(context)
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        self.0.install(context)
    }
}

/// Gets the project's locked dependencies into the download cache, and returns them.
///
/// This runs in crossmill's own process, and so has the network in an isolated build too.
pub fn fetch_locked(language: &dyn Language, context: &StepContext) -> Result<Vec<Source>> {
    let project = LockedProject {
        tree: context.shared.tree,
        fetcher: context.shared.fetcher,
        package: context.package,
        vars: &context.vars,
        dir: &context.vars.source_dir(),
        log: context.log,
    };
    project.fetch(language, |source| {
        sources::ensure_downloaded(context, source)
    })
}

/// An unpacked source, whose locked dependencies are wanted.
pub struct LockedProject<'a> {
    pub tree: &'a Tree,
    pub fetcher: &'a Fetcher<'a>,
    pub package: &'a Package,
    pub vars: &'a Vars,
    pub dir: &'a Path,
    pub log: &'a LogFile,
}

impl LockedProject<'_> {
    /// Has the language's tool download what the cache lacks. Then calls `fetch_one` for each
    /// source, which checks it or asks the mirrors.
    pub fn fetch(
        &self,
        language: &dyn Language,
        fetch_one: impl Fn(&Source) -> Result<()>,
    ) -> Result<Vec<Source>> {
        let locked = language.locked_sources(self.dir)?;
        let missing = self.missing_files(&locked)?;

        let mut tool_outcome = Ok(());
        if !missing.is_empty() && self.fetcher.network.mode != NetworkMode::Offline {
            tool_outcome = self.download(language, &missing);
        }

        for source in &locked {
            let outcome = fetch_one(source);
            if let (Err(error), Err(tool_error)) = (&outcome, &tool_outcome)
                && !error.is::<Stopped>()
            {
                let files = text::count(missing.len(), "file");
                bail!(
                    "cannot download {files} of its dependencies: {tool_error:#}, and no mirror has them"
                );
            }
            outcome.with_context(|| format!("cannot get the dependency {}", source.name))?;
        }
        Ok(locked)
    }

    /// The locked files that are missing from the cache or have the wrong digest. Creates their
    /// folder.
    fn missing_files<'s>(&self, locked: &'s [Source]) -> Result<Vec<&'s Source>> {
        let mut missing = Vec::new();
        for source in locked {
            let path = self.fetcher.path(self.package, source);
            let is_file = matches!(source.location, Location::Remote(_));
            if is_file
                && (!path.is_file() || checksum::mismatch(&path, &source.checksum)?.is_some())
            {
                missing.push(source);
            }
        }

        if let Some(first) = missing.first() {
            self.fetcher.folder(self.package)?;
            fs::mkdirs_for(&self.fetcher.path(self.package, first))?;
        }
        Ok(missing)
    }

    fn download(&self, language: &dyn Language, missing: &[&Source]) -> Result<()> {
        let folder = self.fetcher.folder(self.package)?;
        let scratch = tempfile::Builder::new()
            .prefix(".tool-")
            .tempdir_in(folder)?;

        let tool = Command::new(language.tool(self.vars), &self.users_env(), Path::new("/"));
        language.download(&DownloadJob {
            tool,
            project_dir: self.dir,
            dir: scratch.path(),
            log: self.log,
        })?;

        for source in missing {
            let downloaded = scratch.path().join(&source.name);
            if downloaded.is_file() {
                let path = self.fetcher.path(self.package, source);
                let _lock = download_cache::lock(&path)?;
                fs::rename(&downloaded, &path)?;
            }
        }
        Ok(())
    }

    /// The user's environment with the build's `PATH`, since a package of the tree may supply the
    /// tool.
    fn users_env(&self) -> Env {
        let mut build_env = self.tree.package_env(self.package, &self.tree.base_env());
        let mut env = self.tree.request.caller_env.clone();
        env.extend(build_env.remove_entry("PATH"));
        env
    }
}
