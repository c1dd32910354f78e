//! Finds the recipes that other systems wrote, one folder or file per package, and has each format read its own.

mod carbs;
mod mingw;
mod rock;
mod rock_conf;

use super::groups::{Group, is_package_name};
use super::hooks::{HookCode, Hooks};
use super::package::Phase;
use super::resolve::declare::Packages;
use super::{Package, Tree, Var, Vars};
use crate::fs;
use crate::shell::script::{Functions, Outline};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use carbs::rewrite_checksums as rewrite_carbs_checksums;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecipeFormat {
    Carbs,
    Rock,
    MingwCrossPkg,
}

impl RecipeFormat {
    /// The format of the recipe at `path`, by the files that are there.
    pub fn of(path: &Path) -> Option<Self> {
        if path
            .parent()
            .is_some_and(|parent| parent.ends_with("package-recipes"))
        {
            mingw::is_recipe(path).then_some(Self::MingwCrossPkg)
        } else if path.join(fs::file_name(path) + ".desc").is_file() {
            Some(Self::Rock)
        } else {
            ["version", "build"]
                .iter()
                .any(|file| path.join(file).is_file())
                .then_some(Self::Carbs)
        }
    }

    fn adapter(self) -> (&'static str, &'static str) {
        match self {
            Self::Carbs => ("carbs", include_str!("carbs.sh")),
            Self::Rock => ("rock", include_str!("rock.bash")),
            Self::MingwCrossPkg => ("mingw", include_str!("mingw.sh")),
        }
    }

    fn hooks(self) -> Hooks {
        let (stem, text) = self.adapter();
        let setup = [include_str!("common.sh"), text].concat();
        let code = HookCode {
            outline: Outline::of(&setup),
            setup,
            needs_bash: self == Self::Rock,
            ..HookCode::default()
        };
        Hooks::new(Arc::new(code), vec![stem.into()], &Functions::default())
    }
}

fn visible(folder: &Path) -> Vec<PathBuf> {
    fs::list(folder)
        .unwrap_or_default()
        .into_iter()
        .filter(|path| !fs::file_name(path).starts_with('.'))
        .collect()
}

/// The folders that may hold recipes. Where two have the same package, the earlier one's is the default.
fn repositories(root: &Path) -> Vec<PathBuf> {
    let mut found: Vec<PathBuf> = ["packages", "package"]
        .iter()
        .flat_map(|name| visible(&root.join(name)))
        .collect();
    found.push(root.join("package-recipes"));
    if ![
        "groups",
        "groups.d",
        "packages",
        "package",
        "package-recipes",
    ]
    .iter()
    .any(|name| root.join(name).is_dir())
    {
        // A Carbs or KISS checkout: repositories at the top, or one repository by itself.
        let is_recipe =
            |path: &PathBuf| path.join("version").is_file() && path.join("build").is_file();
        // Carbs keeps each set of alternatives as a repository of its own.
        let (tops, nested) = (visible(root), visible(&root.join("alternatives")));
        found.extend(
            tops.into_iter()
                .chain(nested)
                .chain([root.into()])
                .filter(|path| visible(path).iter().any(is_recipe)),
        );
    }
    let rank = |path: &PathBuf| match fs::file_name(path).as_str() {
        _ if path
            .parent()
            .is_some_and(|parent| parent.ends_with("alternatives")) =>
        {
            4
        }
        "core" | "base" => 0,
        "extra" => 1,
        "testing" | "alternatives" => 3,
        _ => 2,
    };
    found.sort_by_key(rank);
    found
}

/// Has a recipe that keeps its downloads in its build directory clean that itself. False for any other.
pub fn clean_by_recipe(tree: &Tree, package: &Package) -> Result<bool> {
    let path = tree.root.join(&package.file);
    let is_own_job = RecipeFormat::of(&path) == Some(RecipeFormat::MingwCrossPkg);
    if is_own_job {
        mingw::clean(tree, &path, package)?;
    }
    Ok(is_own_job)
}

pub(crate) fn has_any(root: &Path) -> bool {
    repositories(root).iter().any(|folder| {
        visible(folder)
            .iter()
            .any(|path| RecipeFormat::of(path).is_some())
    })
}

/// Adds each repository as a group. They all come after the tree's own groups, with no barrier between them.
pub(crate) fn add_packages(tree: &mut Tree, packages: &mut Packages) -> Result<()> {
    let phase = Phase {
        group: tree.groups.len(),
        order: None,
    };
    let mut adapters: [Option<Hooks>; 3] = Default::default();
    for repository in repositories(&tree.root) {
        let group = fs::file_name(&repository);
        for path in visible(&repository) {
            let Some(format) = RecipeFormat::of(&path) else {
                continue;
            };
            let file = path
                .strip_prefix(&tree.root)
                .unwrap_or(&path)
                .display()
                .to_string();
            let mut name = fs::file_name(&path);
            if format == RecipeFormat::MingwCrossPkg {
                name = name.trim_end_matches(".py").into();
            }
            let shadowed = packages.contains_key(&name);
            if shadowed {
                name = format!("{name}.{group}");
            }
            if !is_package_name(&name) {
                tree.warnings.push(format!(
                    "{file}: skipped, since `{name}` cannot be a package's name"
                ));
                continue;
            }
            let mut package = Package::new(
                &name,
                &group,
                &file,
                Vars::new(tree.slots.further_names.clone()),
            );
            package.phase = phase.clone();
            package.hooks = adapters[format as usize]
                .get_or_insert_with(|| format.hooks())
                .clone();
            package.extras.sources = Some(Vec::new());
            package
                .extras
                .shell_variables
                .push(("__cm_recipe", path.display().to_string()));
            package.vars.set(Var::SUBDIR, "src");
            package.vars.set(Var::IN_TREE, "1");
            let outcome = match format {
                RecipeFormat::Carbs => carbs::read(&path, &mut package),
                RecipeFormat::Rock => rock::read(tree, &path, &mut package),
                RecipeFormat::MingwCrossPkg => mingw::read(tree, &path, &mut package),
            };
            if let Err(error) = outcome {
                package.set_fault(format!("{error:#}"), false);
            }
            package.by_default &= !shadowed;
            let file = repository
                .strip_prefix(&tree.root)
                .unwrap_or(&repository)
                .display()
                .to_string();
            let members = &mut tree
                .groups
                .entry(group.clone())
                .or_insert_with(|| Group::of_repository(&group, file, &tree.scope))
                .members;
            members.insert(name.clone());
            packages.insert(name, package);
        }
    }
    Ok(())
}

/// The file in which a package's recipe is mostly written.
pub fn main_file(tree: &Tree, package: &Package) -> PathBuf {
    let recipe = tree.root.join(&package.file);
    match RecipeFormat::of(&recipe) {
        Some(RecipeFormat::Carbs) => recipe.join("build"),
        Some(RecipeFormat::Rock) => recipe.join(fs::file_name(&recipe) + ".desc"),
        _ => recipe,
    }
}
