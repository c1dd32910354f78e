//! Finds files that name the build machine's directories, in a package with a `TARGET_PREFIX`.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::fs;
use crate::recipe::Var;
use anyhow::Result;
use memchr::memmem;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const CHECK: CheckName = CheckName::BuilderPath;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    // Only `DESTDIR` is checked. `DESTDIR_HOST` holds files for this machine.
    let Some(stage) = staged.stages.first() else {
        return Ok(Vec::new());
    };
    if !staged.vars.has(Var::TARGET_PREFIX) {
        return Ok(Vec::new());
    }

    let settings = &staged.tree.settings;
    let own_prefix = Path::new(staged.vars.get(Var::PREFIX));
    let dirs = [&settings.work_dir, own_prefix, &settings.prefix];

    let mut findings = FindingGroups::new(CHECK);
    for entry in &stage.entries {
        let has_own_check = stage.leaks.contains(&entry.path);
        if !entry.content.is_file() || has_own_check || staged.accepted.has_file(CHECK, &entry.path)
        {
            continue;
        }

        let content = fs::read(&stage.folder.join(&entry.path))?;
        let is_named = |dir: &&Path| memmem::find(&content, dir.as_os_str().as_bytes()).is_some();
        if let Some(dir) = dirs.into_iter().find(is_named) {
            let message = format!(
                "names {}, which the target will not have; build with $PKG_TARGET_PREFIX in its \
                 place, or keep the compiler's flags out of the file",
                dir.display()
            );
            findings.add(&entry.path, message);
        }
    }
    Ok(findings.into_findings())
}
