//! Working on one package: `shell`, `update-patches`, `edit`, `files` and `tarball`; and `mirror`.

use super::build::{Failed, Flags};
use super::session::{Fetching, Session};
use super::{Exit, Output, build, completion};
use crate::error::usage;
use crate::maintain::{local_patch, package_shell, tarball};
use crate::plan::Request;
use crate::prefix::Prefix;
use crate::process::log_file::LogFile;
use crate::process::supervisor;
use crate::recipe::formats::RecipeFormat;
use crate::recipe::{Package, Tree};
use crate::report::console;
use crate::source::http::NetworkMode;
use crate::source::{Fetcher, mirror};
use crate::state::{StatusChecker, StatusSource};
use crate::{fs, text};
use anyhow::{Context, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Enter a shell in a package's build directory, with the environment of its failed step (-s)
    Shell {
        #[arg(add = completion::packages())]
        package: String,
        #[command(flatten)]
        fetching: Fetching,
    },
    /// Write the edits in a package's source to its local patch
    UpdatePatches {
        #[arg(add = completion::packages())]
        package: String,
    },
    /// Open a package's recipe in $EDITOR (-e)
    Edit {
        #[arg(add = completion::packages())]
        package: String,
    },
    /// List the files that a package installed (-f)
    Files {
        #[arg(add = completion::packages())]
        package: String,
        #[command(flatten)]
        output: Output,
    },
    /// Pack a package's base directory and log, for a report of its failure (-t)
    Tarball {
        #[arg(add = completion::packages())]
        package: String,
    },
    /// Write or update mirrors of every source, for a static web server (-m, -M)
    #[command(group = clap::ArgGroup::new("folder").args(["archives", "git"]).required(true).multiple(true))]
    Mirror {
        /// The mirror of archives; '' takes ARG_MIRROR_DNAME from ~/pkgtool.vars
        #[arg(short = 'm', value_name = "DIR")]
        archives: Option<String>,
        /// The mirror of git repositories; '' takes ARG_MIRROR_DNAME_GIT
        #[arg(short = 'M', value_name = "DIR")]
        git: Option<String>,
        #[command(flatten)]
        fetching: Fetching,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result<Exit> {
        let (tree, prefix) = if matches!(self, Self::Files { .. }) {
            session.open_recorded()
        } else {
            session.open()
        }?;
        let find = |name: &str| Ok::<_, anyhow::Error>(&tree[tree.find(name)?]);
        match self {
            Self::Shell { package, fetching } => {
                return shell(session, &tree, &prefix, &package, fetching);
            }
            Self::UpdatePatches { package: name } => {
                let package = find(&name)?;
                // The source must be the very one that was unpacked, so no repository is updated.
                let files = local_patch::update(
                    &tree,
                    package,
                    &Fetcher::new(&tree, NetworkMode::Offline)?,
                )
                .context(name.clone())?;
                match files.is_empty() {
                    true => {
                        log::info!("{name}: the source has no edits, so there is no local patch")
                    }
                    false => log::info!(
                        "{name}: {} changes {}",
                        tree.local_patch(package).display(),
                        text::some_of(files.iter().map(|file| file.display()))
                    ),
                }
            }
            Self::Edit { package } => return edit(session, &tree, find(&package)?),
            Self::Files { package, output } => {
                output.print_each(files(&tree, &prefix, &package)?, String::clone)?
            }
            Self::Tarball { package } => {
                console::out_line(tarball::write(&tree, find(&package)?)?.display())
            }
            Self::Mirror {
                archives,
                git,
                fetching,
            } => {
                let wanted = [
                    (mirror::MirrorKind::Archives, archives, "ARG_MIRROR_DNAME"),
                    (mirror::MirrorKind::Git, git, "ARG_MIRROR_DNAME_GIT"),
                ];
                let (fetcher, mut failed) = (
                    Fetcher::new(&tree, fetching.reach.unwrap_or_default())?,
                    false,
                );
                for (kind, folder, variable) in wanted
                    .into_iter()
                    .filter_map(|(kind, folder, variable)| Some((kind, folder?, variable)))
                {
                    let folder = Some(&folder)
                        .filter(|folder| !folder.is_empty())
                        .or(session.env.get(variable));
                    let folder = folder.ok_or_else(|| {
                        usage(format!(
                            "no directory is given, and ~/pkgtool.vars does not set {variable}"
                        ))
                    })?;
                    let home = folder
                        .strip_prefix('~')
                        .zip(session.env.get("HOME"))
                        .map(|(rest, home)| format!("{home}{rest}"));
                    let folder = std::path::absolute(home.as_ref().unwrap_or(folder))?;
                    let outcome =
                        mirror::update(&tree, &fetcher, kind, &folder, &LogFile::discard()?)?;
                    outcome
                        .failures
                        .iter()
                        .for_each(|(name, cause)| log::error!("{name}: {cause}"));
                    log::info!(
                        "{}: {} stored, {} linked to a copy, {} removed",
                        folder.display(),
                        outcome.stored,
                        outcome.linked,
                        outcome.removed
                    );
                    failed |= !outcome.failures.is_empty();
                }
                return Ok(Exit::unless(failed));
            }
        }
        Ok(Exit::Done)
    }
}

fn shell(
    session: &Session,
    tree: &Tree,
    prefix: &Prefix,
    name: &str,
    fetching: Fetching,
) -> Result<Exit> {
    let (id, checker) = (tree.find(name)?, StatusChecker::new(tree, prefix));
    let is_started = || checker.stamps(id).has(crate::state::stamps::START);
    if !(is_started() && checker.existing_dirs(id).build) {
        log::info!("{name}: building up to the step `build` first");
        let request = Request {
            restart: Some(format!("*{name}:<=build").parse()?),
            ..Request::default()
        };
        let exit = build::build(
            session,
            &Flags {
                fetching,
                half: true,
                ..Flags::default()
            },
            request,
            Failed::Resumes,
        )?;
        if exit == Exit::Interrupted || !is_started() {
            return Ok(if exit == Exit::Done {
                Exit::Failed
            } else {
                exit
            });
        }
    }
    supervisor::leave_signals_to_child();
    Ok(Exit::unless(
        !package_shell::enter(tree, &tree[id], &session.driver(tree)?)?.success(),
    ))
}

fn edit(session: &Session, tree: &Tree, package: &Package) -> Result<Exit> {
    let recipe = tree.root.join(&package.file);
    let file = match RecipeFormat::of(&recipe) {
        Some(RecipeFormat::Carbs) => recipe.join("build"),
        Some(RecipeFormat::Rock) => recipe.join(fs::file_name(&recipe) + ".desc"),
        _ => recipe,
    };
    let editor = ["EDITOR", "VISUAL"]
        .iter()
        .find_map(|name| session.env.get(*name).filter(|editor| !editor.is_empty()))
        .map_or("vi", String::as_str);
    supervisor::leave_signals_to_child();
    // By convention, the variable holds shell code.
    Ok(Exit::unless(
        !duct::cmd!("/bin/sh", "-c", format!("{editor} \"$1\""), "sh", file)
            .unchecked()
            .run()?
            .status
            .success(),
    ))
}

fn files(tree: &Tree, prefix: &Prefix, name: &str) -> Result<Vec<String>> {
    let mut files = Vec::new();
    for name in super::prefix::installed_names(tree, prefix, &[name.into()])? {
        let entries = prefix
            .record(&name)?
            .into_iter()
            .flat_map(|record| record.entries)
            .filter(|entry| !entry.content.is_dir());
        files.extend(entries.map(|entry| prefix.root.join(entry.path).display().to_string()));
    }
    Ok(files)
}
