//! Finds files that name the build machine's directories, in a package with a `TARGET_PREFIX`.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::fs::Searchable;
use crate::recipe::Var;
use anyhow::Result;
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

        if let Some(dir) = first_named_in(&stage.folder.join(&entry.path), &dirs)? {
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

fn first_named_in<'a>(file: &Path, dirs: &[&'a Path]) -> Result<Option<&'a Path>> {
    let content = Searchable::open(file)?;
    for dir in dirs {
        if content.contains(dir.as_os_str().as_bytes())? {
            return Ok(Some(dir));
        }
    }
    Ok(None)
}
