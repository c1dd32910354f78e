//! `profile`: shows where a build's time went.

use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::dist::image::ImageSizes;
use crate::named::Named;
use crate::recipe::Tree;
use crate::report::page;
use crate::report::profile::{self, PackageProfile, Profile};
use crate::state::history::History;
use crate::{fs, time};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

/// How many packages are listed without `-v`.
const SHORT_LIST: usize = 20;

#[derive(clap::Args)]
pub struct ProfileArgs {
    /// Take the times from this build.log, crossmill's or midipix_build's
    log: Option<PathBuf>,

    /// The HTML page to write [default: profile.html in the prefix]
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: ProfileArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open()?;
    let settings = &tree.settings;
    let history = load_history(&tree, args.log.as_deref())?;
    let profile = Profile::new(&tree, &prefix, history)?;

    let default_page = settings.prefix.join("profile.html");
    let page_path = args.html.unwrap_or(default_page);
    let title = format!("Build for {} ({})", settings.target, settings.kind.name());
    let image = ImageSizes::load(settings)?;
    fs::write_atomic(&page_path, page::render(&profile, &image.packages, &title))?;

    let max_rows = if session.is_verbose() {
        usize::MAX
    } else {
        SHORT_LIST
    };
    args.output
        .print(&profile, |profile| table(profile, max_rows))?;
    log::info!("page: {}", page_path.display());
    Ok(Exit::Done)
}

fn load_history(tree: &Tree, log: Option<&Path>) -> Result<History> {
    let history = match log {
        Some(log) => profile::read_log(log)?,
        None => History::load(&tree.settings),
    };
    ensure!(
        !history.0.is_empty(),
        "no build has been timed in {}; name a build.log, or build first",
        tree.settings.prefix.display()
    );
    Ok(history)
}

fn table(profile: &Profile, max_rows: usize) -> String {
    let rows: Vec<&PackageProfile> = profile.packages.iter().take(max_rows).collect();
    let width = rows.iter().map(|row| row.name.len()).max().unwrap_or(0);

    let mut text = String::new();
    for row in rows {
        let duration = time::span(row.seconds);
        text += &format!("{duration:>8}  {:width$}  {}\n", row.name, remark(row));
    }

    let duration = time::span(profile.critical_seconds);
    let path = profile.critical_path.join(" -> ");
    text + &format!("critical path, {duration}: {path}\n")
}

/// The last column: "failed", or else the package's slowest step.
fn remark(row: &PackageProfile) -> String {
    if row.failure.is_some() {
        return "failed".into();
    }
    match row.steps.iter().max_by(|(_, a), (_, b)| a.total_cmp(b)) {
        Some((step, seconds)) => format!("{step} {}", time::span(*seconds)),
        None => String::new(),
    }
}
