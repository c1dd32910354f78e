//! Finds imports of another package's library that `DEPENDS` does not lead to. Such a package
//! builds only as long as the other one happens to be installed first.

use super::accepted::CheckName;
use super::library_origin::LibraryOrigin;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use anyhow::Result;

const CHECK: CheckName = CheckName::UndeclaredLibrary;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let mut findings = FindingGroups::new(CHECK);
    for import in &staged.imports {
        let library = &import.library;
        let LibraryOrigin::Undeclared(providers) = &import.origin else {
            continue;
        };
        if staged.accepted.has_import(CHECK, import.file, library) {
            continue;
        }

        let providers = providers.join(" or ");
        let message = format!(
            "linked to {library}, which no declared dependency provides; \
             add {providers} to DEPENDS"
        );
        findings.add_import(import, message);
    }
    Ok(findings.into_findings())
}
