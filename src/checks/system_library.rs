//! Finds imports of a library of the build machine for which the tree has a package.

use super::accepted::CheckName;
use super::library_origin::LibraryOrigin;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use anyhow::Result;

const CHECK: CheckName = CheckName::SystemLibrary;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let mut findings = FindingGroups::new(CHECK);
    for import in &staged.imports {
        let library = &import.library;
        let LibraryOrigin::InsteadOf {
            package,
            is_dependency,
        } = &import.origin
        else {
            continue;
        };
        if staged.accepted.has_import(CHECK, import.file, library) {
            continue;
        }

        let cure = if *is_dependency {
            "make the build use LDFLAGS, or tell it where that package is".into()
        } else {
            format!("add {package} to DEPENDS")
        };
        let message = format!(
            "linked to this machine's {library}, although the tree has the package {package}; \
             {cure}"
        );
        findings.add_import(import, message);
    }
    Ok(findings.into_findings())
}
