//! Checks on what is installed: `verify`, `need-rebuild`, `lib-depends-check`, `update-plist` and `sbom`.

use super::prefix::installed_names;
use super::session::Session;
use super::{Exit, Output, completion};
use crate::checks::packing_list;
use crate::plan::{Demand, Request, Selection};
use crate::prefix::Prefix;
use crate::prefix::stage::Stage;
use crate::recipe::{Package, Step, Tree, Var};
use crate::report::console;
use crate::state::StatusChecker;
use crate::{fs, plan, text};
use anyhow::Result;
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Compare installed files with their records; silent if all is well
    Verify {
        /// [default: all]
        #[arg(add = completion::packages())]
        packages: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// List the installed packages that are out of date, and what changed
    NeedRebuild {
        #[command(flatten)]
        output: Output,
    },
    /// Find libraries that ELF and PE files import, and that no declared dependency provides
    LibDependsCheck {
        /// [default: all]
        #[arg(add = completion::packages())]
        packages: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Write packages' packing lists into plists/, keeping comments and patterns
    UpdatePlist {
        #[arg(required = true, add = completion::packages())]
        packages: Vec<String>,
    },
    /// Print a CycloneDX bill of materials for the prefix
    Sbom {
        /// JSON is its only form
        #[arg(long, hide = true)]
        json: bool,
    },
}

#[derive(Serialize)]
struct Stale<'a> {
    name: &'a str,
    reason: String,
    from: Option<Step>,
}

impl Command {
    pub fn run(self, session: &Session) -> Result<Exit> {
        let (tree, prefix) = session.open_recorded()?;
        let or_all = |names: &[String]| {
            if names.is_empty() {
                prefix.names()
            } else {
                installed_names(&tree, &prefix, names)
            }
        };
        match self {
            Self::Verify { packages, output } => {
                let problems = prefix.verify(&or_all(&packages)?)?;
                let exit = Exit::unless(!problems.is_empty());
                output
                    .print_each(problems, |found| {
                        format!(
                            "{}: {}: {}",
                            found.package,
                            found.path.display(),
                            found.problem
                        )
                    })
                    .map(|()| exit)
            }
            Self::NeedRebuild { output } => {
                let installed = tree.ids().filter(|id| {
                    prefix.has(&tree[*id].name) && !tree[*id].disabled && !tree[*id].force
                });
                let selection = Selection {
                    demands: installed.map(|id| (id, Demand::AsNeeded)).collect(),
                    ..Selection::default()
                };
                let plan = plan::plan(
                    &tree,
                    &Request::default(),
                    &selection,
                    &StatusChecker::new(&tree, &prefix),
                )?;
                let stale = plan.jobs.iter().map(|job| Stale {
                    name: &tree[job.package].name,
                    reason: job.work.reason.to_string(),
                    from: job.work.steps.first(),
                });
                output
                    .print_each(stale.collect(), |stale| {
                        format!("{}: {}", stale.name, stale.reason)
                    })
                    .map(|()| Exit::Done)
            }
            Self::LibDependsCheck { packages, output } => {
                let ids: Vec<usize> = or_all(&packages)?
                    .iter()
                    .filter_map(|name| tree.packages.get_index_of(name))
                    .collect();
                let found = prefix.undeclared_libraries(&tree, &ids)?;
                let exit = Exit::unless(!found.is_empty());
                output.print_each(found, |found| {
                    let whose = if found.provided_by.is_empty() {
                        "no installed package has it".into()
                    } else {
                        format!("add {} to DEPENDS", found.provided_by.join(" or "))
                    };
                    format!(
                        "{}: {} needs {}, which no declared dependency provides; {whose}",
                        found.package,
                        found.file.display(),
                        found.library
                    )
                })?;
                Ok(exit)
            }
            Self::UpdatePlist { packages } => {
                for package in tree
                    .find_all(&packages)?
                    .into_iter()
                    .map(|id| &tree[id])
                    .filter(|package| packages != ["ALL"] || prefix.has(&package.name))
                {
                    let path = packing_list::path(&tree, package);
                    fs::write_atomic(
                        &path,
                        packing_list::update(
                            &text::read_or_empty(&path)?,
                            package,
                            &staged_files(&tree, &prefix, package)?,
                        ),
                    )?;
                    console::out_line(path.display());
                }
                Ok(Exit::Done)
            }
            Self::Sbom { json: _ } => Output { json: true }
                .print(&crate::dist::sbom::of_prefix(&tree, &prefix)?, |_| {
                    String::new()
                })
                .map(|()| Exit::Done),
        }
    }
}

/// From the staging directory, since `--strict` may have kept the package out of the prefix; else from its record.
fn staged_files(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<BTreeSet<String>> {
    let folder = package.vars.path(Var::DESTDIR);
    if fs::has_entries(&folder) {
        return Ok(packing_list::staged(&Stage::scan(
            &folder,
            &tree.settings.prefix,
        )?));
    }
    let items = prefix
        .contents(&package.name)?
        .into_iter()
        .filter(|item| !item.entry.content.is_dir());
    Ok(items
        .map(|item| item.entry.path.to_string_lossy().into_owned())
        .collect())
}
