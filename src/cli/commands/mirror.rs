//! `mirror`: writes or updates the mirrors of archives and of git repositories.

use crate::cli::exit::Exit;
use crate::cli::session::{NetworkFlag, Session};
use crate::maintain::{locked_sources, mirror_dir};
use crate::process::log_file::LogFile;
use crate::source::Fetcher;
use crate::source::mirror::{self, MirrorKind, MirrorSummary};
use anyhow::Result;
use clap::ArgGroup;
use std::path::Path;

#[derive(clap::Args)]
#[command(group = ArgGroup::new("folder").args(["archives", "git"]).required(true).multiple(true))]
pub struct MirrorArgs {
    /// The mirror of archives; '' takes ARG_MIRROR_DNAME from ~/pkgtool.vars
    #[arg(short = 'm', value_name = "DIR")]
    archives: Option<String>,

    /// The mirror of git repositories; '' takes ARG_MIRROR_DNAME_GIT
    #[arg(short = 'M', value_name = "DIR")]
    git: Option<String>,

    #[command(flatten)]
    fetching: NetworkFlag,
}

pub fn run(args: MirrorArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let fetcher = Fetcher::new(&tree, args.fetching.network_mode())?;

    let mirrors = [
        (MirrorKind::Archives, args.archives),
        (MirrorKind::Git, args.git),
    ];
    let mut exit = Exit::Done;
    for (kind, typed_dir) in mirrors {
        let Some(typed_dir) = typed_dir else {
            continue;
        };
        let dir = mirror_dir::resolve(kind, &typed_dir, &session.env)?;
        let locked = |package: &_| locked_sources::fetch(&tree, &fetcher, package);
        let outcome = mirror::update(&tree, &fetcher, kind, &dir, &LogFile::discard()?, locked)?;

        report(&dir, &outcome);
        if !outcome.failures.is_empty() {
            exit = Exit::Failed;
        }
    }
    Ok(exit)
}

fn report(dir: &Path, outcome: &MirrorSummary) {
    for (package, cause) in &outcome.failures {
        log::error!("{package}: {cause}");
    }
    log::info!(
        "{}: {} stored, {} linked to a copy, {} removed",
        dir.display(),
        outcome.stored,
        outcome.linked,
        outcome.removed
    );
}
