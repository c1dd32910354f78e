//! Works out the groups and their members from the shell's first answer.
//!
//! A group file either calls `ex_pkg_register_group`, or stands for a group by itself. A package
//! is listed in `<GROUP>_PACKAGES`, or calls `ex_pkg_register`.

use super::shell_messages::{GroupFile, RegisteredGroup, RegisteredPackage, ShellMessage};
use crate::error::usage;
use crate::recipe::fault::RecipeError;
use crate::recipe::groups::{Group, Groups};
use crate::recipe::names::{is_package_name, upper};
use crate::recipe::resolve::DeclaringFiles;
use crate::recipe::shell_file::shown_name;
use crate::recipe::vars::{Scope, is_true};
use crate::spelling::unknown;
use anyhow::Result;

/// Returns the groups in the order in which they were declared.
pub fn read_groups(messages: &[ShellMessage], scope: &Scope) -> Result<Groups> {
    let mut groups = declared_groups(messages, scope);

    for message in messages {
        if let ShellMessage::Package(package) = message {
            add_member(&mut groups, package)?;
        }
    }

    for group in groups.values_mut() {
        group.read_variables(scope);
        if let Some(name) = group.members.iter().find(|name| !is_package_name(name)) {
            let file = &group.file;
            return Err(usage(format!(
                "{file}: `{name}` cannot be a package's name"
            )));
        }
    }
    Ok(groups)
}

pub fn declaring_files<'a>(messages: &[ShellMessage<'a>]) -> DeclaringFiles<'a> {
    let mut files = DeclaringFiles::new();
    for message in messages {
        if let ShellMessage::Package(package) = message {
            files.insert(package.name, shown_name(package.file));
        }
    }
    files
}

fn declared_groups(messages: &[ShellMessage], scope: &Scope) -> Groups {
    let mut groups = Groups::new();
    let mut file_has_registered = false;
    for message in messages {
        match message {
            ShellMessage::Group(group) => {
                add_registered_group(&mut groups, group, scope);
                file_has_registered = true;
            }
            ShellMessage::GroupFileEnded(file) => {
                if !file_has_registered {
                    add_group_of_file(&mut groups, file, scope);
                }
                file_has_registered = false;
            }
            _ => {}
        }
    }
    groups
}

fn add_registered_group(groups: &mut Groups, registered: &RegisteredGroup, scope: &Scope) {
    let group = groups
        .entry(registered.name.into())
        .or_insert_with(|| Group {
            auto: registered.auto,
            ..new_group(registered.name, registered.file, scope)
        });
    group.borrows = registered.borrows;
}

fn add_group_of_file(groups: &mut Groups, file: &GroupFile, scope: &Scope) {
    let name_of_file = group_name_from_path(file.name);
    let name = file.append_to.or(file.target).unwrap_or(name_of_file);

    let group = groups.entry(name.into()).or_insert_with(|| Group {
        auto: file.auto.is_none_or(is_true),
        ..new_group(name, file.name, scope)
    });
    if file.append_to.is_some() {
        group.members.extend(listed_members(name_of_file, scope));
    }
}

fn new_group(name: &str, file: &str, scope: &Scope) -> Group {
    Group {
        name: name.into(),
        file: shown_name(file).into(),
        members: listed_members(name, scope).collect(),
        ..Group::default()
    }
}

fn listed_members(group: &str, scope: &Scope) -> impl Iterator<Item = String> {
    let variable = format!("{}_PACKAGES", upper(group));
    scope.words(&variable).map(String::from)
}

fn add_member(groups: &mut Groups, package: &RegisteredPackage) -> Result<()> {
    let group_name = package
        .group
        .unwrap_or_else(|| group_name_from_path(package.file));
    let Some(group) = groups.get_mut(group_name) else {
        let cause = unknown("group", group_name, groups.keys().map(String::as_str));
        let file = shown_name(package.file);
        return Err(usage(RecipeError::new(file, package.name, cause)));
    };

    group.members.insert(package.name.into());
    Ok(())
}

/// `groups/010.host_deps.group` and `groups.d/010.host_deps.d/x.package` both give `host_deps`.
fn group_name_from_path(path: &str) -> &str {
    let mut components = path.rsplit('/');
    let file = components.next().unwrap_or_default();
    let folder = components.next().unwrap_or_default();

    let stem = file
        .strip_suffix(".group")
        .unwrap_or(folder.trim_end_matches(".d"));
    stem.split_once('.').map_or(stem, |(_number, name)| name)
}

#[cfg(test)]
mod tests {
    use super::group_name_from_path;

    #[test]
    fn a_group_is_named_after_its_file_or_folder() {
        assert_eq!(group_name_from_path("./groups/010.deps.group"), "deps");
        assert_eq!(group_name_from_path("./groups/deps.group"), "deps");
        assert_eq!(group_name_from_path("./g/010.deps.d/x.package"), "deps");
    }
}
