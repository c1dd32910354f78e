//! Works out the groups, and which package belongs to which, from what the files declared.

use super::load::reports::Report;
use super::vars::is_true;
use super::vars::scope::Scope;
use crate::error::usage;
use crate::shell;
use crate::spelling::unknown;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::collections::HashMap;

#[derive(Clone, Debug, Default)]
pub struct Group {
    pub name: String,
    pub file: String,
    pub members: IndexSet<String>,
    pub depends: Vec<String>,
    /// Built when no group is named.
    pub auto: bool,
    /// Rebuilt by every build.
    pub force: bool,
    /// Only names packages that have their variables from another group.
    pub borrows: bool,
    /// Commands that must exist when the group starts, and what to say if one does not.
    pub prereqs: Vec<String>,
    pub prereqs_hint: String,
}

impl Group {
    /// The group of a folder of recipes.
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

    fn read_variables(&mut self, scope: &Scope) {
        let prefix = upper(&self.name);
        let get = |suffix: &str| scope.get(&format!("{prefix}_{suffix}"));
        self.depends = get("GROUP_DEPENDS")
            .split_whitespace()
            .map(String::from)
            .collect();
        self.prereqs = get("PREREQS")
            .split_whitespace()
            .map(String::from)
            .collect();
        self.prereqs_hint = get("PREREQS_HINT").into();
        self.force = is_true(get("FORCE"));
        self.auto &= get("AUTO") != "0";
    }
}

pub type Groups = IndexMap<String, Group>;

/// The prefix that a group's or package's variables have.
pub fn upper(name: &str) -> String {
    let mut name = shell::to_name(name);
    name.make_ascii_uppercase();
    name
}

/// `PKG_ZSH`.
pub fn package_layer(package: &str) -> String {
    ["PKG_", &upper(package)].concat()
}

/// `groups/010.host_deps.group` and `groups.d/010.host_deps.d/x.package` both give `host_deps`.
fn name_from_path(file: &str) -> &str {
    let mut parts = file.rsplit('/');
    let last = parts.next().unwrap_or_default();
    let stem = last
        .strip_suffix(".group")
        .unwrap_or_else(|| parts.next().unwrap_or_default().trim_end_matches(".d"));
    stem.split_once('.').map_or(stem, |(_, name)| name)
}

/// The file that registered each package that has one.
pub type DeclaringFiles<'a> = HashMap<&'a str, &'a str>;

/// Returns the groups in order.
pub(crate) fn collect<'a>(
    reports: &[Report<'a>],
    scope: &Scope,
) -> Result<(Groups, DeclaringFiles<'a>)> {
    let (mut groups, mut files, mut registered_here) =
        (Groups::new(), DeclaringFiles::default(), false);
    let listed = |name: &str| {
        scope
            .words(&format!("{}_PACKAGES", upper(name)))
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let declare = |groups: &mut Groups, name: &str, file: &str, auto: bool| {
        let group = groups.entry(name.into());
        let index = group.index();
        group.or_insert_with(|| Group {
            name: name.into(),
            file: file.trim_start_matches("./").into(),
            members: listed(name).into_iter().collect(),
            auto,
            ..Group::default()
        });
        index
    };
    for report in reports {
        match *report {
            Report::Group {
                name,
                file,
                owns,
                auto,
            } => {
                let index = declare(&mut groups, name, file, auto);
                groups[index].borrows = !owns;
                registered_here = true;
            }
            Report::GroupFile { .. } if std::mem::take(&mut registered_here) => {}
            Report::GroupFile {
                file,
                target,
                append_to,
                auto,
            } => {
                let own = name_from_path(file);
                let name = [append_to, target]
                    .into_iter()
                    .find(|name| !name.is_empty())
                    .unwrap_or(own);
                let index = declare(&mut groups, name, file, auto.is_empty() || is_true(auto));
                if !append_to.is_empty() {
                    groups[index].members.extend(listed(own));
                }
            }
            _ => {}
        }
    }
    for report in reports {
        if let Report::Package { name, file, group } = *report {
            let group = if group.is_empty() {
                name_from_path(file)
            } else {
                group
            };
            let file = file.trim_start_matches("./");
            let Some(index) = groups.get_index_of(group) else {
                return Err(usage(format!(
                    "{file}: {name}: {}",
                    unknown("group", group, groups.keys().map(String::as_str))
                )));
            };
            groups[index].members.insert(name.into());
            files.insert(name, file);
        }
    }
    for group in groups.values_mut() {
        group.read_variables(scope);
        if let Some(odd) = group.members.iter().find(|name| !is_package_name(name)) {
            return Err(usage(format!(
                "{}: `{odd}` cannot be a package's name",
                group.file
            )));
        }
    }
    Ok((groups, files))
}

/// Names become file names, and words in `-r`.
pub fn is_package_name(name: &str) -> bool {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-+.".contains(&byte);
    name.bytes().all(plain) && name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
}

/// Each package with the index of the group whose variables it takes: the first default group that lists it.
pub(crate) fn owners(groups: &Groups) -> IndexMap<&str, usize> {
    let mut order: Vec<usize> = (0..groups.len()).collect();
    order.sort_by_key(|&index| (groups[index].borrows, !groups[index].auto));
    let mut owners = IndexMap::default();
    for index in order {
        for member in &groups[index].members {
            owners.entry(member.as_str()).or_insert(index);
        }
    }
    owners.sort_by(|_, a, _, b| a.cmp(b));
    owners
}
