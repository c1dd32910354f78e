//! The prefix as a set of packages: `remove`, `list`, `show`, `owner` and `clean-build`.

use super::session::Session;
use super::{Exit, Output, completion};
use crate::prefix::Prefix;
use crate::recipe::Tree;
use crate::report::console;
use crate::report::listing::{Row, describe};
use crate::run::{PrefixLock, clean_build};
use crate::state::StatusChecker;
use crate::stop;
use crate::{fs, text};
use anyhow::{Result, bail, ensure};
use serde::Serialize;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Remove packages, what depends on them, and dependencies that nothing needs any more
    Remove {
        #[arg(required_unless_present = "build_only", add = completion::packages())]
        packages: Vec<String>,
        /// Remove the dependencies that were only needed to build or test others
        #[arg(long, alias = "orphans")]
        build_only: bool,
        /// Do not ask
        #[arg(short, long)]
        yes: bool,
        /// Only say what would go
        #[arg(short = 'n', long, alias = "dry-run")]
        no_act: bool,
        /// Print each path that goes
        #[arg(long = "verbose", id = "paths")]
        paths: bool,
    },
    /// List every package with its state
    List {
        /// Only those that are installed
        #[arg(long, alias = "installed-only")]
        installed: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Show what is known of packages
    Show {
        #[arg(required = true, add = completion::packages())]
        packages: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Say which packages installed a path
    Owner {
        /// Absolute, or relative to here or to the prefix
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
    /// Remove packages' source and build directories; what is installed stays
    CleanBuild {
        /// Names, or ALL
        #[arg(required = true, add = completion::packages())]
        packages: Vec<String>,
        /// Their downloads too
        #[arg(long)]
        download: bool,
        /// Their staged files too
        #[arg(long, alias = "dest-dir")]
        destdir: bool,
        /// Both
        #[arg(long)]
        all: bool,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result<Exit> {
        let (tree, prefix) = session.open_recorded()?;
        let checker = StatusChecker::new(&tree, &prefix);
        match self {
            Self::Remove {
                packages,
                build_only,
                yes,
                no_act,
                paths,
            } => {
                let _lock = (!no_act)
                    .then(|| PrefixLock::acquire(&tree, &prefix))
                    .transpose()?;
                let mut names = installed_names(&tree, &prefix, &packages)?;
                names.extend(if build_only {
                    prefix.build_only()?
                } else {
                    Vec::new()
                });
                let going = prefix.removal_set(&names)?;
                going
                    .iter()
                    .for_each(|(name, why)| console::out_line(format_args!("{name}: {why}")));
                if no_act || going.is_empty() {
                    return Ok(Exit::Done);
                }
                ensure!(
                    yes || confirm(&format!("remove {}?", text::count(going.len(), "package")))?,
                    "nothing was removed; --yes skips the question"
                );
                let level = if paths || session.globals.verbose > 0 {
                    log::Level::Info
                } else {
                    log::Level::Debug
                };
                let mut tell = |path: &Path| log::log!(level, "removed {}", path.display());
                for (name, _) in &going {
                    checker
                        .uninstall(name, &mut tell)?
                        .iter()
                        .for_each(|warning| log::warn!("{name}: {warning}"));
                }
                let failures =
                    prefix.run_triggers(&tree.base_env(), &tree.settings.store.triggers_log())?;
                failures.iter().for_each(|failure| log::error!("{failure}"));
                return Ok(Exit::unless(!failures.is_empty()));
            }
            Self::List { installed, output } => {
                let names: std::collections::BTreeSet<String> = tree
                    .names()
                    .map(String::from)
                    .chain(prefix.names()?)
                    .collect();
                let mut rows = describe(&tree, &prefix, names)?;
                rows.retain(|row| !installed || row.state.is_installed());
                let widths = rows.iter().fold((0, 0), |(a, b), row| {
                    (row.name.len().max(a), row.version.len().max(b))
                });
                output.print_each(rows, |row| {
                    format!(
                        "{:a$}  {:b$}  {}",
                        row.name,
                        row.version,
                        row.state_text(),
                        a = widths.0,
                        b = widths.1
                    )
                })?;
            }
            Self::Show { packages, output } => {
                let names: Vec<String> = packages
                    .iter()
                    .flat_map(|list| list.split(','))
                    .map(String::from)
                    .collect();
                names
                    .iter()
                    .filter(|name| !prefix.has(name))
                    .try_for_each(|name| tree.find(name).map(drop))?;
                output.print(&describe(&tree, &prefix, names)?, |rows| {
                    rows.iter().map(Row::details).collect::<Vec<_>>().join("\n")
                })?;
            }
            Self::Owner { paths, output } => {
                let found = paths
                    .iter()
                    .map(|path| owners(&tree, &prefix, path))
                    .collect::<Result<Vec<_>>>()?;
                let missed = found.iter().any(|found| found.owners.is_empty());
                output.print_each(found, |found| {
                    format!(
                        "{}: {}",
                        found.path,
                        if found.owners.is_empty() {
                            "no package owns it".into()
                        } else {
                            found.owners.join(" ")
                        }
                    )
                })?;
                return Ok(Exit::unless(missed));
            }
            Self::CleanBuild {
                packages,
                download,
                destdir,
                all,
            } => {
                let (ids, _lock) = (
                    tree.find_all(&packages)?,
                    PrefixLock::acquire(&tree, &prefix)?,
                );
                ids.into_iter().try_for_each(|id| {
                    clean_build(&tree, &checker, id, download || all, destdir || all)
                })?;
            }
        }
        Ok(Exit::Done)
    }
}

/// The names, each of which must be installed, whether the tree still has it or not.
pub fn installed_names(tree: &Tree, prefix: &Prefix, lists: &[String]) -> Result<Vec<String>> {
    if lists.iter().any(|name| name == "ALL") {
        return prefix.names();
    }
    let names: Vec<String> = lists
        .iter()
        .flat_map(|list| list.split(','))
        .map(String::from)
        .collect();
    if let Some(name) = names
        .iter()
        .find(|name| !crate::recipe::groups::is_package_name(name) || !prefix.has(name))
    {
        tree.find(name)?;
        bail!(
            "{name} is not installed in {}",
            tree.settings.prefix.display()
        );
    }
    Ok(names)
}

fn confirm(question: &str) -> Result<bool> {
    console::say(format_args!("{question} [y/N]"));
    let (sender, answer) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        sender.send(
            std::io::stdin()
                .lines()
                .next()
                .and_then(Result::ok)
                .unwrap_or_default(),
        )
    });
    loop {
        stop::checkpoint()?;
        if let Ok(answer) = answer.recv_timeout(std::time::Duration::from_millis(50)) {
            return Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"));
        }
    }
}

#[derive(Serialize)]
struct Owned {
    path: String,
    owners: Vec<String>,
}

fn owners(tree: &Tree, prefix: &Prefix, path: &Path) -> Result<Owned> {
    let starts = [
        std::env::current_dir()?,
        prefix.root.clone(),
        tree.settings.prefix_native.clone(),
    ];
    let candidates = starts.map(|start| fs::resolve_parent(&start.join(path)));
    let found = prefix.owners(
        &candidates
            .iter()
            .map(|candidate| prefix.relative(candidate))
            .collect::<HashSet<_>>(),
    )?;
    let owners = candidates
        .iter()
        .find_map(|candidate| found.get(prefix.relative(candidate)))
        .into_iter()
        .flatten();
    Ok(Owned {
        path: path.display().to_string(),
        owners: owners.map(|(name, _)| name.clone()).collect(),
    })
}
