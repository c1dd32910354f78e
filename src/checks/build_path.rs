//! Finds paths that lead into a build directory, and so stop working once that is removed.
//!
//! It looks only where a path is followed: in run paths, links, scripts and the files that describe
//! a library to other builds. Debug information and `__FILE__` name the source, and do no harm.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::error::PathContext;
use crate::fs;
use crate::object_file::{Binary, ContentKind};
use crate::prefix::record::Content;
use crate::prefix::stage::Stage;
use crate::process::log_file;
use anyhow::Result;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const CHECK: CheckName = CheckName::BuildPath;

/// The extensions of the text files in which other programs look for paths.
const DESCRIPTION_EXTENSIONS: [&str; 7] =
    ["cmake", "conf", "desktop", "la", "pc", "prl", "service"];

/// What ends a path in a line of text, besides white space.
const PATH_ENDS: &str = "\"'`:;,()<>=";

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let mut faults = Vec::new();
    let dirs = BuildDirs::new(staged);
    for file in &staged.binaries {
        if let Some(message) = binary_fault(&file.binary, &dirs) {
            faults.push((file.path, message));
        }
    }
    for stage in staged.stages {
        faults.extend(link_faults(stage, &dirs));
        faults.extend(text_faults(stage, &dirs)?);
    }

    // Files that hold the staging directory's path are left to the check `staging-path`.
    let leaks = staged.stages.iter().flat_map(|stage| &stage.leaks);
    let leaks: HashSet<&Path> = leaks.map(PathBuf::as_path).collect();

    let mut findings = FindingGroups::new(CHECK);
    for (file, message) in faults {
        if !leaks.contains(file) && !staged.accepted.has_file(CHECK, file) {
            findings.add(file, message);
        }
    }
    Ok(findings.into_findings())
}

fn binary_fault(binary: &Binary, dirs: &BuildDirs) -> Option<String> {
    let leads_in = |path: &&String| dirs.contains(Path::new(path));

    if let Some(dir) = binary.run_path.iter().find(leads_in) {
        return Some(format!(
            "the run path {dir} leads into a build directory; link without that -rpath, or \
             install with the project's own rule"
        ));
    }
    let mut linked = binary.imports.iter().chain(&binary.interpreter);
    let library = linked.find(leads_in)?;
    Some(format!(
        "linked to {library}, in a build directory; give that library a soname, or link with -l"
    ))
}

fn link_faults<'a>(stage: &'a Stage, dirs: &BuildDirs) -> Vec<(&'a Path, String)> {
    let mut faults = Vec::new();
    for entry in &stage.entries {
        let Content::Link { target } = &entry.content else {
            continue;
        };
        let from_root = entry.path.with_file_name(target);
        let installed = fs::normalize(&stage.destination.join(&from_root));

        // A relative link that was made in the stage can lead out of it.
        let staged = fs::normalize(&stage.folder.join(&from_root));
        let leaves_stage = !staged.starts_with(&stage.folder) && dirs.contains(&staged);

        if dirs.contains(&installed) || (leaves_stage && staged.exists()) {
            let message = format!(
                "a link to {}, in a build directory; install the file itself",
                target.display()
            );
            faults.push((entry.path.as_path(), message));
        }
    }
    faults
}

fn text_faults<'a>(stage: &'a Stage, dirs: &BuildDirs) -> Result<Vec<(&'a Path, String)>> {
    let mut files = Vec::new();
    for (path, kind) in &stage.code {
        if *kind == ContentKind::Script && !is_description(path) {
            files.push(path.as_path());
        }
    }
    for entry in &stage.entries {
        if entry.content.is_file() && is_description(&entry.path) {
            files.push(entry.path.as_path());
        }
    }

    let mut faults = Vec::new();
    for file in files {
        let staged = stage.folder.join(file);
        let mut lines = log_file::lines_from(&staged, 0).at("read", &staged)?;
        if let Some(path) = lines.find_map(|line| dirs.path_in_line(&line).map(String::from)) {
            let message = format!(
                "names {path}, in a build directory; put the installed path there, with a patch \
                 or an install_make_post hook"
            );
            faults.push((file, message));
        }
    }
    Ok(faults)
}

fn is_description(path: &Path) -> bool {
    let extension = path.extension().and_then(|extension| extension.to_str());
    extension.is_some_and(|extension| DESCRIPTION_EXTENSIONS.contains(&extension))
}

/// The base directories of all packages.
struct BuildDirs {
    /// The work directory that holds them: as it is written, and with links resolved.
    work_dirs: [PathBuf; 2],
}

impl BuildDirs {
    fn new(staged: &StagedFiles) -> Self {
        let work_dir = &staged.tree.settings.work_dir;
        Self {
            work_dirs: [work_dir.clone(), fs::resolve(work_dir)],
        }
    }

    /// Whether the path lies in a base directory. Other paths in the work directory are allowed,
    /// since it is also `TMPDIR`.
    fn contains(&self, path: &Path) -> bool {
        let path = fs::normalize(path);
        for work_dir in &self.work_dirs {
            if let Ok(rest) = path.strip_prefix(work_dir)
                && let Some(base_dir) = rest.iter().next()
            {
                return work_dir.join(base_dir).is_dir();
            }
        }
        false
    }

    fn path_in_line<'a>(&self, line: &'a str) -> Option<&'a str> {
        let start = line.trim_start();
        let is_comment = start.starts_with('#') && !start.starts_with("#!");
        if is_comment {
            return None;
        }

        for work_dir in &self.work_dirs {
            for (position, _) in line.match_indices(work_dir.to_str()?) {
                let (before, rest) = line.split_at(position);
                let ends_path = |c: char| c.is_whitespace() || PATH_ENDS.contains(c);
                let path = rest.split(ends_path).next()?;

                // The compiler's -ffile-prefix-map names a directory only in order to hide it.
                if !before.ends_with("-prefix-map=") && self.contains(Path::new(path)) {
                    return Some(path);
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::BuildDirs;

    #[test]
    fn only_a_path_into_a_base_directory_counts_and_only_where_it_is_followed() {
        let dir = tempfile::tempdir().unwrap();
        std::fs::create_dir(dir.path().join("a-1.0")).unwrap();
        let dirs = BuildDirs {
            work_dirs: [dir.path().into(), dir.path().into()],
        };
        let fill = |text: &str| text.replace("WORK", dir.path().to_str().unwrap());

        let cases = [
            ("Libs: -LWORK/a-1.0/obj -la", Some("WORK/a-1.0/obj")),
            ("dir='WORK/a-1.0':/lib", Some("WORK/a-1.0")),
            ("#!WORK/a-1.0/python", Some("WORK/a-1.0/python")),
            ("  # built in WORK/a-1.0", None),
            ("-ffile-prefix-map=WORK/a-1.0=.", None),
            ("log=WORK/scratch.log", None),
            ("WORK/a-1.0/../../lib", None),
        ];
        for (line, path) in cases {
            assert_eq!(
                dirs.path_in_line(&fill(line)),
                path.map(fill).as_deref(),
                "{line}"
            );
        }
    }
}
