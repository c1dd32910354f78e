//! Exports from Subversion, CVS, Mercurial and Fossil, through their own programs.

use super::download_cache;
use super::http::NetworkMode;
use super::network_settings::NetworkSettings;
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::recipe::source::Vcs;
use crate::{digest, fs, urls};
use anyhow::{Result, ensure};
use std::path::Path;

/// What the programs create in their scratch directory.
const TREE: &str = "tree";
const FOSSIL_CLONE: &str = "clone.fossil";

/// One revision of one repository, to be put into the download cache.
pub struct VcsExport<'a> {
    vcs: Vcs,
    url: &'a str,
    /// Only CVS has modules.
    module: &'a str,
    /// `None` for the latest.
    revision: Option<&'a str>,
}

impl<'a> VcsExport<'a> {
    /// An empty `revision` stands for the latest.
    pub fn new(vcs: Vcs, url: &'a str, module: &'a str, revision: &'a str) -> Self {
        Self {
            vcs,
            url,
            module,
            revision: (!revision.is_empty()).then_some(revision),
        }
    }

    /// Exports to `folder`, unless it already holds the wanted revision. The caller holds the
    /// directory's lock.
    pub fn update(&self, folder: &Path, mode: NetworkMode, log: &LogFile) -> Result<()> {
        let stamp = download_cache::export_stamp_path(folder);
        let identity = self.identity();
        let is_cached =
            folder.is_dir() && fs::read(&stamp).is_ok_and(|text| text == identity.as_bytes());
        let is_out_of_reach = mode == NetworkMode::Offline && !urls::is_local_repository(self.url);

        // The latest revision is exported anew whenever that is possible.
        if is_cached && (is_out_of_reach || self.revision.is_some()) {
            return Ok(());
        }
        ensure!(
            !is_out_of_reach,
            "{} is not in the download cache, and -F offline forbids fetching it",
            self.url
        );

        self.export(folder, log)?;
        fs::write(&stamp, identity)
    }

    fn identity(&self) -> String {
        let revision = self.revision.unwrap_or_default();
        digest::of_bytes(format!("{} {} {revision}", self.url, self.module))
    }

    /// Exports the tree. It appears at `folder` only when it is complete.
    fn export(&self, folder: &Path, log: &LogFile) -> Result<()> {
        let words = [self.url, self.module, self.revision.unwrap_or_default()];
        let has_option = words.iter().any(|word| word.starts_with('-'));
        ensure!(!has_option, "`{}` is not a repository's address", self.url);

        let scratch = download_cache::part_path(folder);
        fs::remove(&scratch)?;
        fs::mkdirs(&scratch)?;
        self.run_program(&scratch, log)?;

        fs::remove(folder)?;
        fs::rename(&scratch.join(TREE), folder)?;
        fs::remove(&scratch)
    }

    fn run_program(&self, scratch: &Path, log: &LogFile) -> Result<()> {
        let env = NetworkSettings::of_caller().program_env();
        let program = |name: &str| Command::new(name, &env, scratch);

        match self.vcs {
            Vcs::Subversion => program("svn")
                .args(["export", "--quiet", "--non-interactive"])
                .args(self.revision_after("-r"))
                .args([self.url, TREE])
                .run(log),
            Vcs::Cvs => program("cvs")
                .args(["-Q", "-d", self.url, "export"])
                .args(self.cvs_revision())
                .args(["-d", TREE, self.module])
                .run(log),
            Vcs::Mercurial => program("hg")
                .args(["--noninteractive", "clone"])
                .args(self.revision_after("-u"))
                .args([self.url, TREE])
                .run(log),
            Vcs::Fossil => {
                let clone = program("fossil").args(["clone", self.url, FOSSIL_CLONE]);
                clone.run(log)?;

                program("fossil")
                    .args(["open", "--workdir", TREE, FOSSIL_CLONE])
                    .args(self.revision_after("--force"))
                    .run(log)
            }
        }
    }

    /// The flag and the revision; no words for the latest.
    fn revision_after(&self, flag: &'a str) -> Vec<&'a str> {
        match self.revision {
            Some(revision) => vec![flag, revision],
            None => Vec::new(),
        }
    }

    /// The revision options for `cvs export`, which needs a date or a tag.
    fn cvs_revision(&self) -> [&str; 2] {
        let revision = self.revision.unwrap_or("HEAD");
        let is_date = revision.starts_with(|c: char| c.is_ascii_digit()) && revision.contains('-');
        let flag = if is_date { "-D" } else { "-r" };
        [flag, revision]
    }
}
