//! What `list` and `show` say about a package.

use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::recipe::{Package, Tree, Var};
use crate::state::history::History;
use crate::state::{StatusChecker, StatusSource};
use crate::text;
use anyhow::Result;
use serde::Serialize;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum InstallState {
    Installed,
    Outdated,
    Failed,
    Disabled,
    Available,
}

impl InstallState {
    pub fn is_installed(self) -> bool {
        matches!(self, Self::Installed | Self::Outdated)
    }
}

#[derive(Serialize)]
pub struct PackageListing<'a> {
    pub name: String,
    /// The installed one, else the recipe's.
    pub version: String,
    pub state: InstallState,
    recipe_version: Option<&'a str>,
    group: Option<&'a str>,
    description: &'a str,
    depends: Vec<&'a str>,
    changes: Vec<String>,
    installed: Option<Arc<RecordHeader>>,
}

pub fn describe<'a>(
    tree: &'a Tree,
    prefix: &Prefix,
    names: impl IntoIterator<Item = String>,
) -> Result<Vec<PackageListing<'a>>> {
    let (checker, history, headers) = (
        StatusChecker::new(tree, prefix),
        History::load(&tree.settings),
        prefix.headers()?,
    );
    let row = |name: String| {
        let (package, installed) = (tree.packages.get(&name), headers.get(&name).cloned());
        let status = tree
            .packages
            .get_index_of(&name)
            .map(|id| checker.status(id))
            .transpose()?;
        let state = match &status {
            Some(status)
                if installed.is_some() && !(status.finished() && status.changes.is_empty()) =>
            {
                InstallState::Outdated
            }
            _ if installed.is_some() || status.as_ref().is_some_and(|status| status.finished()) => {
                InstallState::Installed
            }
            _ if history
                .0
                .get(&name)
                .is_some_and(|timing| timing.failure.is_some()) =>
            {
                InstallState::Failed
            }
            _ if package.is_some_and(|package| package.disabled) => InstallState::Disabled,
            _ => InstallState::Available,
        };
        let recipe_version = package.map(Package::version);
        Ok(PackageListing {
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
            changes: status
                .into_iter()
                .flat_map(|status| status.changes)
                .map(|change| change.what)
                .collect(),
            installed,
            name,
        })
    };
    names.into_iter().map(row).collect()
}

impl PackageListing<'_> {
    pub fn state_text(&self) -> String {
        let how = self.installed.as_ref().map_or("", |header| {
            if header.manual {
                " (asked for)"
            } else {
                " (automatic)"
            }
        });
        match self.state {
            InstallState::Installed if self.group.is_none() => {
                format!("installed{how}, but has no recipe")
            }
            InstallState::Installed => format!("installed{how}"),
            InstallState::Outdated => format!("installed{how}, out of date"),
            InstallState::Failed => "failed".into(),
            InstallState::Disabled => "disabled".into(),
            InstallState::Available => "available".into(),
        }
    }

    pub fn details(&self) -> String {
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
        format!(
            "{} {}\n{}",
            self.name,
            self.version,
            lines.collect::<String>()
        )
    }
}

#[deprecated(note = "use PackageListing")]
pub type Row<'a> = PackageListing<'a>;
