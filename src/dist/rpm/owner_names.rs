//! Finds names for owners that are given as numbers, since an RPM holds only names.

use crate::prefix::FileOnTarget;
use crate::text;
use nix::unistd::{Group, User};
use std::collections::BTreeMap;

/// Replaces each number with its name on this machine. Returns a warning for each number.
pub fn replace_numbers(files: &mut [FileOnTarget]) -> Vec<String> {
    let mut paths_by_fault: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for file in files {
        let faults = [
            replace_number(&mut file.owner.user, "user", user_name),
            replace_number(&mut file.owner.group, "group", group_name),
        ];
        for fault in faults.into_iter().flatten() {
            let path = format!("/{}", file.entry.path.display());
            paths_by_fault.entry(fault).or_default().push(path);
        }
    }

    let warn = |(fault, paths)| format!("{}: {fault}", text::some_of::<String>(paths));
    paths_by_fault.into_iter().map(warn).collect()
}

/// Replaces a numeric owner with its name, and returns a warning. `None` for an owner's name.
fn replace_number(
    owner: &mut Option<String>,
    kind: &str,
    name_of: fn(u32) -> Option<String>,
) -> Option<String> {
    let id: u32 = owner.as_ref()?.parse().ok()?;
    *owner = name_of(id);

    let name = owner.as_deref().unwrap_or("root");
    Some(format!(
        "an RPM cannot hold the number of a {kind}, so {id} became {name}; give the spec a name"
    ))
}

fn user_name(id: u32) -> Option<String> {
    Some(User::from_uid(id.into()).ok()??.name)
}

fn group_name(id: u32) -> Option<String> {
    Some(Group::from_gid(id.into()).ok()??.name)
}
