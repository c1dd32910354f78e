//! Exports from Subversion, CVS, Mercurial and Fossil, through their own programs.

use crate::fs;
use crate::process::log_file::LogFile;
use crate::process::{Command, caller_env};
use crate::recipe::source::Vcs;
use anyhow::{Result, ensure};
use std::path::Path;

/// Leaves the tree at `folder` whole, or not at all.
pub fn export(
    vcs: Vcs,
    url: &str,
    module: &str,
    revision: &str,
    folder: &Path,
    log: &LogFile,
) -> Result<()> {
    ensure!(
        ![url, module, revision]
            .iter()
            .any(|word| word.starts_with('-')),
        "`{url}` is not a repository's address"
    );
    let scratch = fs::with_suffix(folder, ".part");
    fs::remove(&scratch)?;
    fs::mkdirs(&scratch)?;
    let program = |name: &str| Command::new(name, &caller_env(), &scratch);
    let at = |flag: &'static str| {
        [flag, revision]
            .into_iter()
            .filter(|_| !revision.is_empty())
    };
    match vcs {
        Vcs::Subversion => program("svn")
            .args(["export", "--quiet", "--non-interactive"])
            .args(at("-r"))
            .args([url, "tree"])
            .run(log)?,
        Vcs::Cvs => {
            let is_date =
                revision.starts_with(|c: char| c.is_ascii_digit()) && revision.contains('-');
            let which = [
                if is_date { "-D" } else { "-r" },
                if revision.is_empty() {
                    "HEAD"
                } else {
                    revision
                },
            ];
            program("cvs")
                .args(["-Q", "-d", url, "export"])
                .args(which)
                .args(["-d", "tree", module])
                .run(log)?;
        }
        Vcs::Mercurial => program("hg")
            .args(["--noninteractive", "clone"])
            .args(at("-u"))
            .args([url, "tree"])
            .run(log)?,
        Vcs::Fossil => {
            program("fossil")
                .args(["clone", url, "clone.fossil"])
                .run(log)?;
            program("fossil")
                .args(["open", "--workdir", "tree", "clone.fossil"])
                .args(at("--force"))
                .run(log)?;
        }
    }
    fs::remove(folder)?;
    fs::rename(&scratch.join("tree"), folder)?;
    fs::remove(&scratch)
}
