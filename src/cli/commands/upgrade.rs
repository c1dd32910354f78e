//! `upgrade`: takes a package's recipe to another version.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::{NetworkFlag, Session};
use crate::error::usage;
use crate::maintain::outdated::{self, UpstreamStatus};
use crate::maintain::upgrade::{self, Upgrade, UpgradeRequest};
use crate::recipe::{Package, Tree};
use crate::report::console;
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

#[derive(clap::Args)]
pub struct UpgradeArgs {
    /// The package to upgrade
    #[arg(value_name = "NAME", add = completion::packages())]
    package: String,

    /// The new version [default: the newest release that `outdated` finds]
    #[arg(id = "new_version", value_name = "VERSION", value_parser = parse_version)]
    version: Option<String>,

    #[command(flatten)]
    fetching: NetworkFlag,
}

pub fn run(args: UpgradeArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let package = &tree[tree.find(&args.package)?];

    let outcome = upgrade_package(&args, session, &tree, package);
    outcome.with_context(|| format!("{}: cannot upgrade {}", package.file, package.name))?;
    Ok(Exit::Done)
}

fn upgrade_package(
    args: &UpgradeArgs,
    session: &Session,
    tree: &Tree,
    package: &Package,
) -> Result<()> {
    if let Some(fault) = &package.fault {
        bail!("{}", fault.error.cause);
    }

    let name = &package.name;
    let network_mode = args.fetching.network_mode();
    let old_version = outdated::current_version(tree, package)?;
    ensure!(!old_version.is_empty(), "it has no VERSION");

    let new_version = match &args.version {
        Some(typed) => Some(without_tag_prefix(typed, &old_version).to_owned()),
        None => newer_release(tree, package, network_mode)?,
    };
    let Some(new_version) = new_version.filter(|version| *version != old_version) else {
        log::info!("{name} stays at {old_version}");
        return Ok(());
    };

    let request = UpgradeRequest {
        package,
        old_version: &old_version,
        new_version: &new_version,
        network_mode,
    };
    let upgrade = upgrade::upgrade(tree, &request)?;

    let packages = upgrade.packages.join(", ");
    console::out_line(format_args!("{packages}: {old_version} -> {new_version}"));
    list_changed_files(tree, &upgrade);
    say_what_is_next(session, tree, &upgrade);
    Ok(())
}

/// Accepts only plain characters, since the version goes unquoted into shell code and file names.
fn parse_version(text: &str) -> Result<String, &'static str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._+~-".contains(c);
    if text.starts_with(|c: char| c.is_ascii_alphanumeric()) && text.chars().all(is_plain) {
        Ok(text.into())
    } else {
        Err("a version has only letters, digits and `._+~-`")
    }
}

/// `v1.3` means 1.3 to a package that is at 1.2.
fn without_tag_prefix<'a>(typed: &'a str, old_version: &str) -> &'a str {
    if old_version.starts_with('v') {
        return typed;
    }
    typed.strip_prefix('v').unwrap_or(typed)
}

fn newer_release(tree: &Tree, package: &Package, mode: NetworkMode) -> Result<Option<String>> {
    if mode == NetworkMode::Offline {
        return Err(usage(
            "-F offline forbids looking for releases; name a version",
        ));
    }

    let fetcher = Fetcher::new(tree, mode)?;
    match outdated::check(tree, package, &fetcher.network)? {
        UpstreamStatus::HasNewer(version) => Ok(Some(version)),
        UpstreamStatus::NothingNewer => Ok(None),
        UpstreamStatus::Unversioned => bail!("it has no upstream that lists releases"),
    }
}

fn list_changed_files(tree: &Tree, upgrade: &Upgrade) {
    let shown = |path: &Path| {
        let relative = path.strip_prefix(&tree.root).unwrap_or(path);
        relative.display().to_string()
    };

    for file in &upgrade.edited_files {
        console::out_line(format_args!("  edited  {}", shown(file)));
    }
    for patch in &upgrade.moved_patches {
        let action = if patch.is_copy { "copied " } else { "renamed" };
        let (from, to) = (shown(&patch.from), shown(&patch.to));
        console::out_line(format_args!("  {action} {from} to {to}"));
    }
}

fn say_what_is_next(session: &Session, tree: &Tree, upgrade: &Upgrade) {
    let build = session.suggested_build_command(tree);
    for problem in &upgrade.patch_problems {
        log::warn!("{}: {}", problem.package, problem.message);
    }

    match upgrade.patch_problems.first() {
        Some(problem) => log::info!(
            "delete a patch that the new version does not need; to refresh one:\n  \
             {build} -r '*{name}'\n  \
             {tool} -s {name}\n\
             and in that shell, make the changes that were rejected, and run $D",
            tool = session.suggested_tool_command(tree),
            name = problem.package,
        ),
        None => {
            let packages = upgrade.packages.join(",");
            log::info!("build it: {build} -r '*{packages}'");
        }
    }
}
