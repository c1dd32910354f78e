//! Fetches and unpacks a package's new source, and tries the package's patches on it.

use crate::maintain::checksums;
use crate::process::log_file::LogFile;
use crate::recipe::source::Location;
use crate::recipe::{Package, Step, Tree, patch_root};
use crate::source::patch::Patcher;
use crate::source::{FetchRequest, Fetcher, place};
use crate::{fs, stop};
use anyhow::Result;
use tempfile::TempDir;

/// A patch that does not apply cleanly to the new source.
pub struct PatchProblem {
    pub package: String,
    /// Names the patch and the cause.
    pub message: String,
}

/// A source that is unpacked for as long as this value lives.
pub struct NewSource {
    /// A temporary directory in place of the package's base directory.
    base_dir: TempDir,
    log: LogFile,
}

impl NewSource {
    /// Downloads and unpacks the source. Unpacking proves that the download is not a server's error
    /// page.
    pub fn fetch(tree: &Tree, fetcher: &Fetcher, package: &Package) -> Result<Self> {
        let download_dir = &tree.settings.download_dir;
        fs::mkdirs(download_dir)?;
        let base_dir = TempDir::with_prefix_in(".upgrade-", download_dir)?;
        let log = LogFile::create(&base_dir.path().join(".log"))?;

        let vars = &package.vars;
        let request = FetchRequest {
            package,
            vars,
            log: &log,
            progress: &|_, _| {},
        };
        for source in tree.sources(package, vars)? {
            // The recipe's digests are still those of the old version.
            match &source.location {
                Location::Remote(urls) => checksums::download(fetcher, package, &source, urls)?,
                Location::Local(_) => {}
                Location::Git { .. } | Location::Other { .. } => {
                    fetcher.fetch(request, &source)?;
                }
            }
            place::place(fetcher, package, vars, &source, base_dir.path())?;
        }
        Ok(Self { base_dir, log })
    }

    /// Applies the patches in the order of a build. None of the source's code or hooks is run.
    pub fn try_patches(&self, tree: &Tree, package: &Package) -> Result<Vec<PatchProblem>> {
        let (folder, strip) = patch_root(&package.vars);
        let folder = folder.strip_prefix(package.vars.base_dir())?;
        let patcher = Patcher {
            folder: &self.base_dir.path().join(folder),
            strip,
            strict: false,
            env: &tree.base_env(),
            sandbox: None,
            log: &self.log,
        };

        let mut patches = tree.patches(package, &package.vars, Step::ConfigurePatchPre)?;
        patches.extend(tree.patches(package, &package.vars, Step::ConfigurePatch)?);

        let mut problems = Vec::new();
        for patch in patches {
            let doubt = if !patch.exists() {
                Some(format!("{} does not exist yet", patch.display()))
            } else if !patcher.folder.is_dir() {
                Some(format!("only a build can try {}", patch.display()))
            } else {
                let outcome = patcher.apply(&patch);
                outcome.unwrap_or_else(|error| Some(format!("{error:#}")))
            };
            stop::checkpoint()?;

            problems.extend(doubt.map(|message| PatchProblem {
                package: package.name.clone(),
                message,
            }));
        }
        Ok(problems)
    }
}
