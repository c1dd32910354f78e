//! Finds links that will lead to nothing once the package is installed.
//!
//! An absolute link that leads out of the prefix is meant for the target, and is not judged.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::fs;
use crate::isolate::Capture;
use crate::prefix::record::Content;
use crate::prefix::stage::Stage;
use anyhow::Result;
use std::cell::LazyCell;
use std::path::{Path, PathBuf};

const CHECK: CheckName = CheckName::DanglingLink;

/// The longest chain of links that is followed. Linux has the same limit.
const MAX_LINKS: usize = 40;

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let settings = &staged.tree.settings;
    let merged = LazyCell::new(|| MergedView::of(staged));

    let mut findings = FindingGroups::new(CHECK);
    for stage in staged.stages {
        for entry in &stage.entries {
            let Content::Link { target } = &entry.content else {
                continue;
            };
            let link = stage.destination.join(&entry.path);

            // A link into a build directory or a stage has a check of its own.
            let has_own_check = fs::link_destination(&link, target).starts_with(&settings.work_dir);
            if has_own_check || staged.accepted.has_file(CHECK, &entry.path) {
                continue;
            }

            if merged.dangles(&link) {
                let message = "a link to nothing; install what it leads to, or add the package \
                               that has it to DEPENDS";
                findings.add(&entry.path, message.into());
            }
        }
    }
    Ok(findings.into_findings())
}

/// This machine's files as they will be after the merge.
struct MergedView {
    /// Each directory of new files, and the directory that it is merged into.
    layers: Vec<(PathBuf, PathBuf)>,
    /// The prefixes, as they are written and with links resolved.
    prefixes: Vec<PathBuf>,
    /// The link `usr -> .` that the merge will make or use.
    usr_link: Option<PathBuf>,
}

impl MergedView {
    fn of(staged: &StagedFiles) -> Self {
        let settings = &staged.tree.settings;
        let capture = Capture::of(&settings.store, &staged.package.name);

        let mut layers = Vec::new();
        let mut prefixes = Vec::new();
        let mut usr_link = None;
        for stage in staged.stages {
            let destination = fs::resolve(&stage.destination);
            let usr = destination.join("usr");
            if staged.package.extras.stages_under_usr && !fs::is_real_dir(&usr) {
                layers.push((stage.folder.join("usr"), destination.clone()));
                usr_link.get_or_insert(usr);
            }
            layers.push((stage.folder.clone(), destination.clone()));
            layers.extend(merged_through_links(stage, &destination));
            prefixes.extend([stage.destination.clone(), destination]);
        }
        layers.push((capture.writes_dir(), fs::resolve(&settings.prefix)));

        Self {
            layers,
            prefixes,
            usr_link,
        }
    }

    /// Whether the link will lead to nothing. Resolves it one component at a time, as the kernel
    /// does.
    fn dangles(&self, link: &Path) -> bool {
        let mut reached = PathBuf::new();
        let mut rest = link.to_owned();
        let mut links_followed = 0;

        while let Some(name) = rest.components().next() {
            let next = fs::normalize(&reached.join(name));
            rest = rest.components().skip(1).collect();
            if self.usr_link.as_ref() == Some(&next) {
                continue;
            }

            let Some(file) = self.file_at(&next) else {
                return true;
            };
            let Ok(text) = file.read_link() else {
                reached = next;
                continue;
            };

            links_followed += 1;
            if links_followed > MAX_LINKS {
                return true;
            }
            if text.is_absolute() && self.is_in_prefix(&next) && !self.is_in_prefix(&text) {
                return false;
            }
            rest = text.join(rest);
        }
        false
    }

    /// The file that will be at `path` after the merge: a staged file, or else the present one.
    fn file_at(&self, path: &Path) -> Option<PathBuf> {
        let present = fs::lstat(path);
        for (folder, destination) in &self.layers {
            let Ok(below) = path.strip_prefix(destination) else {
                continue;
            };
            let staged = folder.join(below);

            // A staged directory is merged through a link in its place.
            if let Some(meta) = fs::lstat(&staged)
                && !(meta.is_dir() && present.is_some())
            {
                return Some(staged);
            }
        }

        // The merge creates a prefix that is missing, with its parents.
        let leads_to_prefix = self.prefixes.iter().any(|prefix| prefix.starts_with(path));
        (present.is_some() || leads_to_prefix).then(|| path.into())
    }

    fn is_in_prefix(&self, path: &Path) -> bool {
        self.prefixes.iter().any(|prefix| path.starts_with(prefix))
    }
}

/// The staged directories that meet a link such as `lib64 -> lib`, each with where that leads.
fn merged_through_links(stage: &Stage, destination: &Path) -> Vec<(PathBuf, PathBuf)> {
    let mut layers = Vec::new();
    for entry in stage.entries.iter().filter(|entry| entry.content.is_dir()) {
        let installed = destination.join(&entry.path);
        if installed.is_symlink() {
            layers.push((stage.folder.join(&entry.path), fs::resolve(&installed)));
        }
    }
    layers
}

#[cfg(test)]
mod tests {
    use super::MergedView;
    use crate::fs;

    #[test]
    fn a_link_is_followed_through_the_stage_and_the_prefix() {
        let dir = tempfile::tempdir().unwrap();
        let root = fs::resolve(dir.path());
        let (stage, prefix) = (root.join("stage"), root.join("prefix"));
        fs::write_atomic(&stage.join("lib/staged"), "").unwrap();
        fs::write_atomic(&prefix.join("lib/installed"), "").unwrap();
        let view = MergedView {
            layers: vec![(stage.clone(), prefix.clone())],
            prefixes: vec![prefix.clone()],
            usr_link: Some(prefix.join("usr")),
        };

        let cases = [
            ("staged".into(), false),
            ("installed".into(), false),
            ("../usr/lib/staged".into(), false),
            ("/only/on/the/target".into(), false),
            (prefix.join("lib/staged"), false),
            (prefix.join("lib/missing"), true),
            ("missing/../staged".into(), true),
            ("link".into(), true),
        ];
        for (target, dangles) in cases {
            fs::symlink(&target, &stage.join("lib/link")).unwrap();
            assert_eq!(
                view.dangles(&prefix.join("lib/link")),
                dangles,
                "{target:?}"
            );
        }
    }
}
