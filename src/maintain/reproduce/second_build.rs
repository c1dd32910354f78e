//! Runs `crossmill build` for one package, in the prefix copy.

use crate::error::usage;
use crate::prefix::prefix_copy::PrefixCopy;
use crate::process::log_file::{self, LogFile};
use crate::process::supervisor::RUN_MARKER;
use crate::process::{Command, CommandFailed, own_path, substitute};
use crate::recipe::settings::Settings;
use crate::recipe::source::Location;
use crate::recipe::{PackageId, Tree};
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use crate::state::history::History;
use crate::store::Store;
use crate::{fs, text};
use anyhow::Result;
use std::path::Path;

/// The exit status of a build that has refused its command line or this machine.
const USAGE_STATUS: i32 = 2;
const QUOTED_LINES: usize = 10;

pub struct SecondBuild<'a> {
    pub tree: &'a Tree,
    prefix_copy: &'a PrefixCopy,
    build_command: &'a [String],
    run_id: &'a str,
    /// The tree's settings, with the store moved to where this process sees the prefix copy.
    copied_settings: Settings,
}

pub enum SecondBuildEnd {
    Succeeded,
    Failed { reason: String },
}

impl<'a> SecondBuild<'a> {
    pub fn new(
        tree: &'a Tree,
        prefix_copy: &'a PrefixCopy,
        build_command: &'a [String],
        run_id: &'a str,
    ) -> Self {
        let copy_of = |path: &Path| prefix_copy.copy_of(&fs::resolve(path));
        let mut copied_settings = tree.settings.clone();
        copied_settings.store = Store::new(
            &copy_of(&tree.settings.prefix),
            &copy_of(&tree.settings.work_dir),
        );
        Self {
            tree,
            prefix_copy,
            build_command,
            run_id,
            copied_settings,
        }
    }

    pub fn run(&self, id: PackageId) -> Result<SecondBuildEnd> {
        let store = &self.copied_settings.store;
        fs::mkdirs(store.work_dir())?;
        let log = LogFile::create(&store.second_build_output())?;

        let Err(error) = self.command(id)?.run(&log) else {
            return Ok(SecondBuildEnd::Succeeded);
        };
        let status = error.downcast::<CommandFailed>()?.status;

        let output = text::read(log.path())?;
        if status.code() == Some(USAGE_STATUS)
            && let Some((_, cause)) = output.rsplit_once("error: ")
        {
            return Err(usage(cause.trim_end()));
        }

        let reason = match self.describe_failed_package(id)? {
            Some(reason) => reason,
            None => {
                let lines = log_file::tail(log.path(), 0, QUOTED_LINES);
                format!("the second build failed{}", quoted(&lines))
            }
        };
        Ok(SecondBuildEnd::Failed { reason })
    }

    fn command(&self, id: PackageId) -> Result<Command> {
        let mounts = self.prefix_copy.mounts();
        let launcher = substitute::arguments(mounts.map(|dir| [&*dir.copy, &*dir.path]));

        let env = &self.tree.request.caller_env;
        let mut command = Command::new(own_path()?, env, &self.working_dir())
            .env(RUN_MARKER, self.run_id)
            .args(launcher)
            .args(self.build_command)
            .args(["--in-stand-in", "--keep-stale", "-r", &self.tree[id].name]);
        if self.has_cached_repository(id)? {
            command = command.args(["-F", "offline"]);
        }
        Ok(command)
    }

    /// The second build's working directory. It is the caller's, so that relative paths keep their
    /// meaning.
    fn working_dir(&self) -> std::path::PathBuf {
        std::env::current_dir().unwrap_or_else(|_| self.tree.root.clone())
    }

    /// Whether the package has a repository in the download cache. Fetching it could move a branch
    /// past the commit that was built.
    fn has_cached_repository(&self, id: PackageId) -> Result<bool> {
        let fetcher = Fetcher::new(self.tree, NetworkMode::Offline)?;
        let package = &self.tree[id];

        let mut has_repository = false;
        for source in self.tree.sources(package, &package.vars)? {
            let is_local = matches!(source.location, Location::Local(_));
            if !is_local && !fetcher.path(package, &source).exists() {
                return Ok(false);
            }
            has_repository |= matches!(
                source.location,
                Location::Git { .. } | Location::Other { .. }
            );
        }
        Ok(has_repository)
    }

    /// Describes the package that failed. It may be another package, whose build directory this one
    /// needs.
    fn describe_failed_package(&self, id: PackageId) -> Result<Option<String>> {
        let history = History::load(&self.copied_settings);
        let package = &self.tree[id];

        for tried in self.tree.sharers(package).chain([package]) {
            let log = self.copied_settings.store.package_log(&tried.name);
            let last_build = history.0.get(&tried.name);
            if let Some(failure) = last_build.and_then(|build| build.failure.as_ref())
                && log.exists()
            {
                let kept = self.tree.settings.store.second_build_log(&tried.name);
                let place = self.prefix_copy.original_of(&fs::resolve(&kept));
                fs::copy(&log, &place, fs::Links::Keep)?;

                return Ok(Some(format!(
                    "in the second build of {}, {}{}\n  log: {}",
                    tried.name,
                    failure.cause,
                    quoted(&failure.log_tail),
                    kept.display()
                )));
            }
        }
        Ok(None)
    }
}

fn quoted(lines: &[String]) -> String {
    lines.iter().map(|line| format!("\n  | {line}")).collect()
}
