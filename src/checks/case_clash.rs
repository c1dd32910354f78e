//! Finds names that differ only by case, in a package for Windows. There they are one file.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::object_file::Machine;
use crate::prefix::record::Entry;
use crate::recipe::{BuildType, Var};
use anyhow::Result;
use indexmap::IndexMap;

const CHECK: CheckName = CheckName::CaseClash;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let target = Machine::of_triplet(staged.vars.get(Var::TARGET));
    let is_for_windows = staged.vars.build_type() == BuildType::Native && target.is_windows();
    let Some(stage) = staged.stages.first().filter(|_| is_for_windows) else {
        return Ok(Vec::new());
    };

    let mut findings = FindingGroups::new(CHECK);
    let entries = stage.entries.iter();
    for entry in case_clashes(entries.filter(|it| !staged.accepted.has_file(CHECK, &it.path))) {
        let message = "names that differ only by case, of which Windows keeps one; rename or \
                       remove the others in INSTALL_FILES_V2";
        findings.add(&entry.path, message.into());
    }
    Ok(findings.into_findings())
}

/// The entries whose paths differ from another entry's only by case.
pub fn case_clashes<'a>(entries: impl Iterator<Item = &'a Entry>) -> Vec<&'a Entry> {
    let mut by_name: IndexMap<String, Vec<&Entry>> = IndexMap::new();
    for entry in entries {
        let name = entry.path.to_string_lossy().to_lowercase();
        by_name.entry(name).or_default().push(entry);
    }

    // Directories that differ only by case are harmless: Windows merges them.
    by_name.retain(|_, namesakes| {
        namesakes.len() > 1 && namesakes.iter().any(|entry| !entry.content.is_dir())
    });
    by_name.into_values().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::case_clashes;
    use crate::prefix::record::Entry;

    #[test]
    fn names_clash_unless_both_are_directories() {
        let entries =
            ["Doc/", "doc/", "Doc/a", "doc/A", "doc/b", "Lib/", "lib"].map(Entry::example);
        let clashes = case_clashes(entries.iter());
        let paths = Vec::from_iter(clashes.iter().map(|entry| entry.path.to_str().unwrap()));
        assert_eq!(paths, ["Doc/a", "doc/A", "Lib", "lib"]);
    }
}
