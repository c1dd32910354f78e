//! The prefix as a set of packages: `remove`, `list`, `show`, `owner` and `clean-build`.

use super::session::Session;
use super::{Exit, Output, completion};
use crate::prefix::Prefix;
use crate::prefix::record::Header;
use crate::recipe::{Package, PackageId, Step, StepSet, Tree, Var};
use crate::report::console;
use crate::run::PrefixLock;
use crate::state::edits::Edits;
use crate::state::history::History;
use crate::state::{Records, Survey};
use crate::sys::{fsx, supervisor, text};
use anyhow::{Result, bail, ensure};
use serde::Serialize;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
        let (tree, prefix) = session.open()?;
        let survey = Survey::new(&tree, &prefix);
        match self {
            Self::Remove { packages, build_only, yes, no_act, paths } => {
                let _lock = (!no_act).then(|| PrefixLock::acquire(&tree, &prefix)).transpose()?;
                if !no_act {
                    survey.adopt_all()?;
                }
                let mut names = installed_names(&tree, &prefix, &packages)?;
                names.extend(if build_only { prefix.build_only()? } else { Vec::new() });
                let going = prefix.removal_set(&names)?;
                going.iter().for_each(|(name, why)| console::out_line(format_args!("{name}: {why}")));
                if no_act || going.is_empty() {
                    return Ok(Exit::Done);
                }
                ensure!(
                    yes || confirm(&format!("remove {}?", text::count(going.len(), "package")))?,
                    "nothing was removed; --yes skips the question"
                );
                let level = if paths || session.globals.verbose > 0 { log::Level::Info } else { log::Level::Debug };
                let mut tell = |path: &Path| log::log!(level, "removed {}", path.display());
                for (name, _) in &going {
                    survey.uninstall(name, &mut tell)?.iter().for_each(|warning| log::warn!("{name}: {warning}"));
                }
                let failures = prefix.run_triggers(&tree.base_env(), &tree.settings.work_dir.join("triggers.log"))?;
                failures.iter().for_each(|failure| log::error!("{failure}"));
                return Ok(Exit::unless(!failures.is_empty()));
            }
            Self::List { installed, output } => {
                let names: std::collections::BTreeSet<String> =
                    tree.names().map(String::from).chain(prefix.names()?).collect();
                let mut rows = describe(&tree, &prefix, names)?;
                rows.retain(|row| !installed || row.state.is_installed());
                let widths = rows.iter().fold((0, 0), |(a, b), row| (row.name.len().max(a), row.version.len().max(b)));
                output.print_each(rows, |row| {
                    format!("{:a$}  {:b$}  {}", row.name, row.version, row.state_text(), a = widths.0, b = widths.1)
                })?;
            }
            Self::Show { packages, output } => {
                let names: Vec<String> = packages.iter().flat_map(|list| list.split(',')).map(String::from).collect();
                names.iter().filter(|name| !prefix.has(name)).try_for_each(|name| tree.find(name).map(drop))?;
                output.print(&describe(&tree, &prefix, names)?, |rows| {
                    rows.iter().map(Row::details).collect::<Vec<_>>().join("\n")
                })?;
            }
            Self::Owner { paths, output } => {
                let found = paths.iter().map(|path| owners(&tree, &prefix, path)).collect::<Result<Vec<_>>>()?;
                let missed = found.iter().any(|found| found.owners.is_empty());
                output.print_each(found, |found| {
                    format!(
                        "{}: {}",
                        found.path,
                        if found.owners.is_empty() { "no package owns it".into() } else { found.owners.join(" ") }
                    )
                })?;
                return Ok(Exit::unless(missed));
            }
            Self::CleanBuild { packages, download, destdir, all } => {
                let (ids, _lock) = (tree.find_all(&packages)?, PrefixLock::acquire(&tree, &prefix)?);
                // A record can only be made while the staged files are there.
                survey.adopt_all()?;
                ids.into_iter().try_for_each(|id| clean_build(&tree, &survey, id, download || all, destdir || all))?;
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
    let names: Vec<String> = lists.iter().flat_map(|list| list.split(',')).map(String::from).collect();
    if let Some(name) = names.iter().find(|name| !crate::recipe::groups::is_package_name(name) || !prefix.has(name)) {
        tree.find(name)?;
        bail!("{name} is not installed in {}", tree.settings.prefix.display());
    }
    Ok(names)
}

fn confirm(question: &str) -> Result<bool> {
    console::say(format_args!("{question} [y/N]"));
    let (sender, answer) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(std::io::stdin().lines().next().and_then(Result::ok).unwrap_or_default()));
    loop {
        supervisor::checkpoint()?;
        if let Ok(answer) = answer.recv_timeout(std::time::Duration::from_millis(50)) {
            return Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"));
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum State {
    Installed,
    Outdated,
    Failed,
    Disabled,
    Available,
}

impl State {
    fn is_installed(self) -> bool {
        matches!(self, Self::Installed | Self::Outdated)
    }
}

#[derive(Serialize)]
struct Row<'a> {
    name: String,
    /// The installed one, else the recipe's.
    version: String,
    state: State,
    recipe_version: Option<&'a str>,
    group: Option<&'a str>,
    description: &'a str,
    depends: Vec<&'a str>,
    changes: Vec<String>,
    installed: Option<Arc<Header>>,
}

fn describe<'a>(tree: &'a Tree, prefix: &Prefix, names: impl IntoIterator<Item = String>) -> Result<Vec<Row<'a>>> {
    let (survey, history, headers) = (Survey::new(tree, prefix), History::load(&tree.settings), prefix.headers()?);
    let row = |name: String| {
        let (package, installed) = (tree.packages.get(&name), headers.get(&name).cloned());
        let status = tree.packages.get_index_of(&name).map(|id| survey.status(id)).transpose()?;
        let state = match &status {
            Some(status) if installed.is_some() && !(status.finished() && status.changes.is_empty()) => State::Outdated,
            _ if installed.is_some() || status.as_ref().is_some_and(|status| status.finished()) => State::Installed,
            _ if history.0.get(&name).is_some_and(|timing| timing.failure.is_some()) => State::Failed,
            _ if package.is_some_and(|package| package.disabled) => State::Disabled,
            _ => State::Available,
        };
        let recipe_version = package.map(Package::version);
        Ok(Row {
            version: installed
                .as_ref()
                .map(|header| header.version.as_str())
                .or(recipe_version)
                .unwrap_or_default()
                .into(),
            state,
            recipe_version,
            group: package.map(|package| package.group.as_str()),
            description: package.map_or("", |package| package.vars.get(Var::DESCRIPTION)),
            depends: package
                .iter()
                .flat_map(|package| &package.depends)
                .map(|dependency| dependency.name.as_str())
                .collect(),
            changes: status.into_iter().flat_map(|status| status.changes).map(|change| change.what).collect(),
            installed,
            name,
        })
    };
    names.into_iter().map(row).collect()
}

impl Row<'_> {
    fn state_text(&self) -> String {
        let how =
            self.installed.as_ref().map_or("", |header| if header.manual { " (asked for)" } else { " (automatic)" });
        match self.state {
            State::Installed if self.group.is_none() => format!("installed{how}, but has no recipe"),
            State::Installed => format!("installed{how}"),
            State::Outdated => format!("installed{how}, out of date"),
            State::Failed => "failed".into(),
            State::Disabled => "disabled".into(),
            State::Available => "available".into(),
        }
    }

    fn details(&self) -> String {
        let mut fields = vec![
            ("description", self.description.into()),
            ("state", self.state_text()),
            ("changes", self.changes.join("; ")),
            ("recipe", self.recipe_version.unwrap_or_default().into()),
            ("group", self.group.unwrap_or_default().into()),
            ("depends", self.depends.join(" ")),
        ];
        if let Some(header) = &self.installed {
            let with: Vec<String> = header
                .built_with
                .iter()
                .map(|with| format!("{} {}", with.name, with.version).trim_end().into())
                .collect();
            let size = format!(
                "{}, {}, in {}",
                text::count(header.files, "file"),
                text::size(header.size),
                header.prefix.display()
            );
            fields.extend([
                ("built with", with.join(", ")),
                ("licence", header.license.clone()),
                ("installed", size),
                ("fingerprint", header.fingerprint.clone()),
            ]);
        }
        let lines = fields
            .iter()
            .filter(|(_, text)| !text.is_empty())
            .map(|(label, text)| format!("  {:13}{text}\n", format!("{label}:")));
        format!("{} {}\n{}", self.name, self.version, lines.collect::<String>())
    }
}

#[derive(Serialize)]
struct Owned {
    path: String,
    owners: Vec<String>,
}

fn owners(tree: &Tree, prefix: &Prefix, path: &Path) -> Result<Owned> {
    let starts = [std::env::current_dir()?, prefix.root.clone(), tree.settings.prefix_native.clone()];
    let candidates = starts.map(|start| fsx::resolve_parent(&start.join(path)));
    let found =
        prefix.owners(&candidates.iter().map(|candidate| prefix.relative(candidate)).collect::<HashSet<_>>())?;
    let owners = candidates.iter().find_map(|candidate| found.get(prefix.relative(candidate))).into_iter().flatten();
    Ok(Owned { path: path.display().to_string(), owners: owners.map(|(name, _)| name.clone()).collect() })
}

fn clean_build(tree: &Tree, survey: &Survey, id: PackageId, download: bool, stage: bool) -> Result<()> {
    let (package, marks, base) = (&tree[id], survey.marks(id), tree[id].vars.base_dir());
    Edits::find(tree, package)?.rescue(tree, package)?.iter().for_each(|text| log::warn!("{}: {text}", package.name));
    if !marks.finished() && (stage || !marks.has(Step::InstallLibs.name())) {
        marks.clear(StepSet::ALL)?;
        fsx::remove(&marks.path(crate::state::marks::START))?;
    }
    if base.exists() {
        fsx::ensure_below(base, &tree.settings.work_dir)?;
        let keepers = tree.sharers(package).chain((!stage).then_some(package));
        let mut kept: Vec<PathBuf> =
            keepers.flat_map(|keeper| [Var::DESTDIR, Var::DESTDIR_HOST].map(|var| keeper.vars.path(var))).collect();
        if !download && crate::recipe::formats::clean_by_recipe(tree, package)? {
            kept.push(package.vars.path(Var::BUILD_DIR));
        }
        fsx::list(base)?
            .iter()
            .filter(|entry| !kept.iter().any(|kept| kept.starts_with(entry)))
            .try_for_each(|entry| fsx::remove(entry))?;
        let _ = std::fs::remove_dir(base);
    }
    for source in tree.sources(package, &package.vars).unwrap_or_default().iter().filter(|_| download) {
        let path = tree.settings.download_dir.join(&package.name).join(&source.name);
        ["", ".fetched", ".part"].iter().try_for_each(|suffix| fsx::remove(&fsx::with_suffix(&path, suffix)))?;
    }
    Ok(())
}
