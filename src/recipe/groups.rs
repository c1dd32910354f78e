//! A group: packages that share variables, and are built together.

use super::names::upper;
use super::vars::{Scope, is_true};
use indexmap::{IndexMap, IndexSet};

/// The directories of a tree that hold its group files.
pub const GROUP_FOLDERS: [&str; 2] = ["groups", "groups.d"];

/// Groups by name, in the order in which they are built.
pub type Groups = IndexMap<String, Group>;

#[derive(Clone, Debug, Default)]
pub struct Group {
    pub name: String,
    /// The file or directory that declares it, relative to the tree.
    pub file: String,
    /// The names of its packages.
    pub members: IndexSet<String>,
    /// The names of the groups that it depends on.
    pub depends: Vec<String>,
    /// Whether it is built when no group is named.
    pub auto: bool,
    /// Whether every build rebuilds it.
    pub force: bool,
    /// Whether it only names packages that take their variables from another group.
    pub borrows: bool,
    /// Commands that must exist when the group starts.
    pub prereqs: Vec<String>,
    /// The message for a missing command.
    pub prereqs_hint: String,
    /// What the user is told before a build that has work in the group.
    pub warning: String,
}

impl Group {
    /// The group of a directory of recipes.
    pub(crate) fn of_repository(name: &str, folder: String, scope: &Scope) -> Self {
        let mut group = Self {
            name: name.into(),
            file: folder,
            auto: true,
            ..Self::default()
        };
        group.read_variables(scope);
        group
    }

    /// Takes what the `<GROUP>_` variables say about the group itself.
    pub(super) fn read_variables(&mut self, scope: &Scope) {
        let prefix = upper(&self.name);
        let value = |suffix: &str| scope.get(&format!("{prefix}_{suffix}"));
        let words = |suffix: &str| value(suffix).split_whitespace().map(String::from).collect();

        self.depends = words("GROUP_DEPENDS");
        self.prereqs = words("PREREQS");
        self.prereqs_hint = value("PREREQS_HINT").into();
        self.warning = value("WARNING").into();
        self.force = is_true(value("FORCE"));
        if value("AUTO") == "0" {
            self.auto = false;
        }
    }
}
