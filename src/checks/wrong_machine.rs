//! Finds programs, libraries and static archives that are built for the wrong machine.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedBinary, StagedFiles};
use crate::fs;
use crate::object_file::{Machine, is_firmware};
use crate::recipe::{BuildType, Var};
use anyhow::Result;
use std::path::Path;

const CHECK: CheckName = CheckName::WrongMachine;

const CONFIGURE_ARGUMENTS: [Var; 4] = [
    Var::CONFIGURE_ARGS,
    Var::CONFIGURE_ARGS_EXTRA,
    Var::CONFIGURE_ARGS_LIST,
    Var::CONFIGURE_ARGS_EXTRA_LIST,
];

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let mut findings = FindingGroups::new(CHECK);
    for file in &staged.binaries {
        let mut machines = file.binary.machines.iter();
        let Some(wrong) = machines.find(|machine| !belongs(**machine, file, staged)) else {
            continue;
        };
        if is_firmware(file.path) || staged.accepted.has_file(CHECK, file.path) {
            continue;
        }

        let expected = if runs_here(staged) {
            "this machine"
        } else {
            staged.vars.get(Var::TARGET)
        };
        let message = format!(
            "built for {wrong}, not for {expected}; make the build use the recipe's CC, CXX and \
             AR, and remove any objects that came with the source"
        );
        findings.add(file.path, message);
    }
    Ok(findings.into_findings())
}

/// Whether this file may hold code for `machine`.
fn belongs(machine: Machine, file: &StagedBinary, staged: &StagedFiles) -> bool {
    let target = Machine::of_triplet(staged.vars.get(Var::TARGET));
    let is_for_here = machine.agrees_with(Machine::this_one());

    // A part of the toolchain may have tools for this machine and libraries for the target. So may
    // `DESTDIR_HOST`.
    let is_in_host_stage = file.stage.folder != staged.stages[0].folder;
    let may_have_both = is_in_host_stage || staged.vars.build_type() == BuildType::Cross;

    let is_expected = if may_have_both {
        is_for_here || machine.agrees_with(target)
    } else if runs_here(staged) {
        is_for_here
    } else {
        machine.agrees_with(target)
    };
    if is_expected {
        return true;
    }

    // This machine's name in a path is no excuse: a build that used the wrong compiler may name its
    // directories after that compiler.
    if is_for_here {
        return false;
    }
    let mut named = machines_in_path(file, staged);
    named.extend(machines_in_recipe(staged));
    named.into_iter().any(|other| machine.is_variant_of(other))
}

fn runs_here(staged: &StagedFiles) -> bool {
    let settings = &staged.tree.settings;
    let has_own_target = staged.vars.get(Var::TARGET) != settings.target;
    staged.vars.build_type() == BuildType::Host || (!settings.is_cross() && !has_own_target)
}

/// The machines that the file's directories are named after. A toolchain keeps its target's
/// libraries in such directories.
fn machines_in_path(file: &StagedBinary, staged: &StagedFiles) -> Vec<Machine> {
    let destination = &file.stage.destination;
    let own_prefix = destination.strip_prefix(&staged.tree.settings.prefix);
    let own_prefix = own_prefix.unwrap_or(Path::new(destination.file_name().unwrap_or_default()));
    let dir = own_prefix.join(file.path.parent().unwrap_or(Path::new("")));

    let names = dir.iter().filter_map(|name| name.to_str());
    names.filter_map(Machine::named_in).collect()
}

/// The other machines that the recipe asks for: as the target of a compiler that it builds, or by
/// giving a package for this machine a cross compiler.
fn machines_in_recipe(staged: &StagedFiles) -> Vec<Machine> {
    let vars = staged.vars;
    let target = vars.get(Var::TARGET);

    let mut triplets = Vec::new();
    for var in CONFIGURE_ARGUMENTS {
        let words = vars.get(var).split([' ', '\t', '\n', ':']);
        triplets.extend(words.filter_map(|word| word.strip_prefix("--target=")));
    }
    if !runs_here(staged) {
        triplets.retain(|triplet| *triplet != target);
        return triplets.into_iter().map(Machine::of_triplet).collect();
    }

    if target != staged.tree.settings.target {
        triplets.push(target);
    }
    let mut machines: Vec<Machine> = triplets.into_iter().map(Machine::of_triplet).collect();
    for word in vars.words(Var::CC) {
        machines.extend(Machine::named_in(&fs::file_name(Path::new(word))));
    }
    machines
}
