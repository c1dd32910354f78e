//! What `list` and `show` say about a package: what is installed, beside what its recipe gives.

use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::recipe::{Package, Tree, Var};
use crate::state::edits::installed;
use crate::state::history::History;
use crate::state::{Status, StatusChecker, StatusSource};
use crate::text;
use anyhow::Result;
use serde::Serialize;
use std::sync::Arc;

/// Where a package stands in a prefix.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum InstallState {
    Installed,
    /// Installed, but the next build would work on it.
    Outdated,
    /// Not installed, and its last build failed.
    Failed,
    Disabled,
    Available,
}

impl InstallState {
    pub fn is_installed(self) -> bool {
        matches!(self, Self::Installed | Self::Outdated)
    }
}

/// A package that has a recipe, is installed, or both. The fields are those of `list --json`.
#[derive(Serialize)]
pub struct PackageListing<'a> {
    pub name: String,
    /// The installed version, or else the recipe's.
    pub version: String,
    pub state: InstallState,
    recipe_version: Option<&'a str>,
    /// `None` if it has no recipe.
    group: Option<&'a str>,
    description: &'a str,
    depends: Vec<&'a str>,
    /// How the recipe differs from the recipe that the package was built with.
    changes: Vec<String>,
    /// A description of the user's edits that the installed files were built with.
    edits: Option<String>,
    /// The directory that the installed files were built from, in place of the pinned source.
    working_copy: Option<String>,
    installed: Option<Arc<RecordHeader>>,
}

/// A listing for each of the names.
pub fn describe<'a>(
    tree: &'a Tree,
    prefix: &Prefix,
    names: impl IntoIterator<Item = String>,
) -> Result<Vec<PackageListing<'a>>> {
    let checker = StatusChecker::new(tree, prefix);
    let history = History::load(&tree.settings);
    let headers = prefix.headers()?;
    let mut edits = installed::describe_all(prefix)?;
    let mut working_copies = installed::working_copies(prefix)?;

    let mut listings = Vec::new();
    for name in names {
        let status = match tree.packages.get_index_of(&name) {
            Some(id) => Some(checker.status(id)?),
            None => None,
        };
        let timing = history.0.get(&name);
        let facts = ListingFacts {
            recipe: tree.packages.get(&name),
            status,
            installed: headers.get(&name).cloned(),
            edits: edits.remove(&name),
            working_copy: working_copies.remove(&name),
            last_build_failed: timing.is_some_and(|timing| timing.failure.is_some()),
        };
        listings.push(facts.into_listing(name));
    }
    Ok(listings)
}

/// What the tree and the prefix know about one name.
struct ListingFacts<'a> {
    recipe: Option<&'a Package>,
    /// Known only for a package that has a recipe.
    status: Option<Status>,
    installed: Option<Arc<RecordHeader>>,
    edits: Option<String>,
    working_copy: Option<String>,
    last_build_failed: bool,
}

impl<'a> ListingFacts<'a> {
    fn into_listing(self, name: String) -> PackageListing<'a> {
        let state = self.state();
        let recipe = self.recipe;
        let recipe_version = recipe.map(Package::version);
        let version = match &self.installed {
            Some(header) => header.version.as_str(),
            None => recipe_version.unwrap_or_default(),
        };
        let depends = recipe.into_iter().flat_map(|recipe| &recipe.depends);
        let changes = self.status.into_iter().flat_map(|status| status.changes);

        PackageListing {
            name,
            version: version.into(),
            state,
            recipe_version,
            group: recipe.map(|recipe| recipe.group.as_str()),
            description: recipe.map_or("", |recipe| recipe.vars.get(Var::DESCRIPTION)),
            depends: depends.map(|dependency| dependency.name.as_str()).collect(),
            changes: changes.map(|change| change.what).collect(),
            edits: self.edits,
            working_copy: self.working_copy,
            installed: self.installed,
        }
    }

    fn state(&self) -> InstallState {
        let status = self.status.as_ref();
        let has_record = self.installed.is_some();
        let is_finished = status.is_some_and(Status::finished);
        let needs_work = status.is_some_and(|status| !is_finished || !status.changes.is_empty());

        if has_record && needs_work {
            InstallState::Outdated
        } else if has_record || is_finished {
            InstallState::Installed
        } else if self.last_build_failed {
            InstallState::Failed
        } else if self.recipe.is_some_and(|recipe| recipe.disabled) {
            InstallState::Disabled
        } else {
            InstallState::Available
        }
    }
}

impl PackageListing<'_> {
    /// The last column of `list`.
    pub fn state_text(&self) -> String {
        let how = match &self.installed {
            Some(header) if header.manual => "installed (asked for)",
            Some(_) => "installed (automatic)",
            None => "installed",
        };
        let mut installed = how.to_owned();
        if let Some(dir) = &self.working_copy {
            installed += &format!(", from the working copy {dir}");
        }
        if self.edits.is_some() {
            installed += ", with edits that no patch holds";
        }
        let has_recipe = self.group.is_some();

        match self.state {
            InstallState::Installed if has_recipe => installed,
            InstallState::Installed => format!("{installed}, but has no recipe"),
            InstallState::Outdated => format!("{installed}, out of date"),
            InstallState::Failed => "failed".into(),
            InstallState::Disabled => "disabled".into(),
            InstallState::Available => "available".into(),
        }
    }

    /// What `show` prints.
    pub fn details(&self) -> String {
        let mut text = format!("{} {}\n", self.name, self.version);
        text += &field("description:", self.description);
        text += &field("state:", &self.state_text());
        text += &field("changes:", &self.changes.join("; "));
        text += &field("edits:", self.edits.as_deref().unwrap_or_default());
        text += &field("recipe:", self.recipe_version.unwrap_or_default());
        text += &field("group:", self.group.unwrap_or_default());
        text += &field("depends:", &self.depends.join(" "));

        if let Some(header) = &self.installed {
            text += &field("built with:", &built_with(header));
            text += &field("licence:", &header.license);
            text += &field("installed:", &size_and_place(header));
            text += &field("fingerprint:", &header.fingerprint);
        }
        text
    }
}

/// A line of `show`. An empty value gives no line.
fn field(label: &str, value: &str) -> String {
    if value.is_empty() {
        return String::new();
    }
    format!("  {label:13}{value}\n")
}

fn built_with(header: &RecordHeader) -> String {
    let mut dependencies = Vec::new();
    for dependency in &header.built_with {
        let name_and_version = format!("{} {}", dependency.name, dependency.version);
        dependencies.push(name_and_version.trim_end().to_owned());
    }
    dependencies.join(", ")
}

fn size_and_place(header: &RecordHeader) -> String {
    let files = text::count(header.files, "file");
    let size = text::size(header.size);
    format!("{files}, {size}, in {}", header.prefix.display())
}
