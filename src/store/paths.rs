//! Where each stored file of a prefix lies.

use crate::fs;
use anyhow::Result;
use std::path::{Path, PathBuf};

const INPUTS_DIR: &str = "inputs";
const HOOK_STATE_DIR: &str = "carried";
const EDIT_NOTES_DIR: &str = "editing";
const EDIT_GUARDS_DIR: &str = "guarded";
const SAVED_FILES_DIR: &str = "saved";
const FOOTPRINTS_DIR: &str = "footprints";
const MANIFESTS_DIR: &str = "manifests";
const PORTABLE_OUTPUTS_DIR: &str = "portable";
const REDO_MARKS_DIR: &str = "redo";
const COVERED_FILES_DIR: &str = "shadowed";
const LOG_SUFFIX: &str = "_stderrout.log";
const LOCK_FILE: &str = "BUILD_IN_PROGRESS";

/// The paths of everything that is stored about one prefix.
///
/// crossmill's own files are in `.crossmill/`. The files at the top of the prefix and in the work
/// directory have midipix_build's names, so that either program can take over from the other.
#[derive(Clone, Debug)]
pub struct Store {
    root: PathBuf,
    prefix: PathBuf,
    work_dir: PathBuf,
}

impl Store {
    pub fn new(prefix: &Path, work_dir: &Path) -> Self {
        Self {
            root: prefix.join(".crossmill"),
            prefix: prefix.into(),
            work_dir: work_dir.into(),
        }
    }

    /// The directory `.crossmill/`.
    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn work_dir(&self) -> &Path {
        &self.work_dir
    }

    /// The files that describe builds and installed packages, and so are removed when the prefix is
    /// wiped.
    pub fn build_state(&self) -> Vec<PathBuf> {
        let mut paths = vec![self.records_dir(), self.trigger_queue(), self.last_failed()];
        for name in [
            INPUTS_DIR,
            HOOK_STATE_DIR,
            EDIT_NOTES_DIR,
            COVERED_FILES_DIR,
        ] {
            paths.push(self.root.join(name));
        }
        paths.push(self.root.join(FOOTPRINTS_DIR));
        paths.push(self.root.join(PORTABLE_OUTPUTS_DIR));
        paths.push(self.root.join(REDO_MARKS_DIR));
        paths.push(self.step_results_dir());
        paths.push(self.held_back());
        paths.push(self.installed_edits_dir());
        paths
    }

    /// The files that a copy of the prefix leaves out, since a build from clean does not read them.
    pub fn not_for_prefix_copy(&self) -> Vec<PathBuf> {
        let mut paths = vec![
            self.lock_file(),
            self.prefix_copy_dir(),
            self.layers_dir(),
            self.rescued_edits_dir(),
            self.hook_shells_dir(),
        ];
        for name in [
            EDIT_NOTES_DIR,
            EDIT_GUARDS_DIR,
            SAVED_FILES_DIR,
            FOOTPRINTS_DIR,
            MANIFESTS_DIR,
        ] {
            paths.push(self.root.join(name));
        }
        paths
    }

    /// Holds the real contents of the prefix or the work directory while a copy is in their place.
    pub fn swap_dir(dir: &Path) -> PathBuf {
        dir.join(".crossmill-aside")
    }

    /// Whether a path, relative to the prefix, is one of the driver's own files at its top.
    pub fn is_bookkeeping(relative: &Path) -> bool {
        let name = relative.to_string_lossy();
        ["build.", "pkglist.", LOCK_FILE]
            .iter()
            .any(|start| name.starts_with(start))
    }
}

/// In `.crossmill/`.
impl Store {
    /// Holds the record of each installed package.
    pub fn records_dir(&self) -> PathBuf {
        self.root.join("installed")
    }

    pub fn record(&self, package: &str) -> PathBuf {
        self.records_dir().join(package)
    }

    /// Holds a package's next record while its files are written.
    pub fn merge_journals_dir(&self) -> PathBuf {
        self.root.join("merging")
    }

    pub fn merge_journal(&self, package: &str) -> PathBuf {
        self.merge_journals_dir().join(package)
    }

    /// Holds a package's last record while its files are removed.
    pub fn removal_journals_dir(&self) -> PathBuf {
        self.root.join("removing")
    }

    pub fn removal_journal(&self, package: &str) -> PathBuf {
        self.removal_journals_dir().join(package)
    }

    /// What went into the package's last build.
    pub fn inputs(&self, package: &str) -> PathBuf {
        self.root.join(INPUTS_DIR).join(package)
    }

    /// What a group's packages had installed, under the digest that stands for it among inputs.
    pub fn group_outputs(&self, digest: &str) -> PathBuf {
        self.root.join("groups").join(digest)
    }

    pub fn tool_owners(&self) -> PathBuf {
        self.root.join("tools")
    }

    /// What the package's hooks changed.
    pub fn hook_state(&self, package: &str) -> PathBuf {
        self.root.join(HOOK_STATE_DIR).join(package)
    }

    /// What steps and hooks have left in a base directory.
    pub fn footprints(&self, base_dir: &Path) -> PathBuf {
        self.root.join(FOOTPRINTS_DIR).join(self.name_of(base_dir))
    }

    /// The list of what a base directory held when a job last worked there.
    pub fn manifest(&self, base_dir: &Path) -> PathBuf {
        self.root.join(MANIFESTS_DIR).join(self.name_of(base_dir))
    }

    fn name_of(&self, base_dir: &Path) -> String {
        let relative = base_dir.strip_prefix(&self.work_dir).unwrap_or(base_dir);
        relative.to_string_lossy().replace('/', "%2F")
    }

    /// Holds a note for each package that was installed with edits.
    pub fn installed_edits_dir(&self) -> PathBuf {
        self.root.join("edited")
    }

    pub fn installed_edits(&self, package: &str) -> PathBuf {
        self.installed_edits_dir().join(package)
    }

    /// The files of a working copy that the source in a base directory holds.
    pub fn copied_working_files(&self, base_dir: &Path) -> PathBuf {
        self.edit_notes_dir(base_dir).join("working-copy")
    }

    /// Names the patch that the last build in a base directory has stopped at.
    pub fn failed_patch(&self, base_dir: &Path) -> PathBuf {
        self.edit_notes_dir(base_dir).join("failed-patch")
    }

    /// The package's output, as it counts in the keys of the binary cache.
    pub fn portable_output(&self, package: &str) -> PathBuf {
        self.root.join(PORTABLE_OUTPUTS_DIR).join(package)
    }

    /// The step that the package's next plain build must restart from.
    pub fn redo_mark(&self, package: &str) -> PathBuf {
        self.root.join(REDO_MARKS_DIR).join(package)
    }

    /// Holds the notes on edits below a base directory. Packages that share a base directory share
    /// these notes.
    pub fn edit_notes_dir(&self, base_dir: &Path) -> PathBuf {
        self.root.join(EDIT_NOTES_DIR).join(fs::file_name(base_dir))
    }

    /// The files that the user has edited.
    pub fn edit_list(&self, base_dir: &Path) -> PathBuf {
        self.edit_notes_dir(base_dir).join("edits")
    }

    /// The files that the source held when the package shell was entered.
    pub fn source_listing(&self, base_dir: &Path) -> PathBuf {
        self.edit_notes_dir(base_dir).join("listing")
    }

    /// Holds source files as the build left them.
    pub fn source_snapshot_dir(&self, base_dir: &Path) -> PathBuf {
        self.edit_notes_dir(base_dir).join("snapshot")
    }

    /// Holds the edit guard's note and backups for a base directory.
    pub fn edit_guard_dir(&self, base_dir: &Path) -> PathBuf {
        self.root
            .join(EDIT_GUARDS_DIR)
            .join(fs::file_name(base_dir))
    }

    /// Says which packages are at work in the base directory.
    pub fn edit_guard_note(&self, base_dir: &Path) -> PathBuf {
        self.edit_guard_dir(base_dir).join("note")
    }

    /// Holds a backup of each edited file.
    pub fn edit_copies_dir(&self, base_dir: &Path) -> PathBuf {
        self.edit_guard_dir(base_dir).join("files")
    }

    /// Holds the user's edits to sources that were wiped, and replaced patches. Never removed.
    pub fn rescued_edits_dir(&self) -> PathBuf {
        self.root.join("edits")
    }

    /// Holds the user's files that the package replaced. Never removed.
    pub fn saved_files_dir(&self, package: &str) -> PathBuf {
        self.root.join(SAVED_FILES_DIR).join(package)
    }

    /// Holds, for each package, the files that are hidden from a build.
    pub fn hidden_files_dir(&self) -> PathBuf {
        self.root.join("hidden")
    }

    /// Holds, for each package whose merge is under way, the files that it replaces or removes.
    pub fn replaced_files_dir(&self) -> PathBuf {
        self.root.join("replaced")
    }

    /// The installed packages that a tree has no recipe for, and that the user has been warned of.
    pub fn dropped_packages(&self) -> PathBuf {
        self.root.join("dropped")
    }

    /// Holds each file of a package that another package's file covers.
    pub fn covered_files_dir(&self) -> PathBuf {
        self.root.join(COVERED_FILES_DIR)
    }

    pub fn covered_file(&self, sha256: &str) -> PathBuf {
        self.covered_files_dir().join(sha256)
    }

    /// Holds the copy of the prefix that `reproduce` mounts.
    pub fn prefix_copy_dir(&self) -> PathBuf {
        self.root.join("stand-in")
    }

    pub fn trigger_queue(&self) -> PathBuf {
        self.root.join("triggers")
    }

    /// The packages that the last failure has held back.
    pub fn held_back(&self) -> PathBuf {
        self.root.join("held-back")
    }

    /// An empty file which says that a `*` has begun to build the toolchain.
    pub fn unfinished_toolchain_mark(&self) -> PathBuf {
        self.root.join("toolchain-unfinished")
    }

    /// An empty file which says that the build of the commit in `build.gitref` is not whole.
    pub fn incomplete_build_mark(&self) -> PathBuf {
        self.root.join("incomplete")
    }

    pub fn history(&self) -> PathBuf {
        self.root.join("history")
    }

    pub fn file_digests(&self) -> PathBuf {
        self.root.join("digests")
    }

    pub fn minipix_files(&self) -> PathBuf {
        self.root.join("minipix")
    }

    /// Holds the scripts and sockets of the hook shells, and the pruned views, for the length of
    /// one run.
    pub fn hook_shells_dir(&self) -> PathBuf {
        self.root.join("run")
    }

    /// Holds the plain copy of the tree, for a package whose scripts are not plain text.
    pub fn plain_recipe_dir(&self, package: &str) -> PathBuf {
        self.root.join("recipes").join(package)
    }

    /// Holds the shims that start compilers through ccache or distcc.
    pub fn compiler_wrappers_dir(&self) -> PathBuf {
        self.root.join("wrappers")
    }
}

/// At the top of the prefix.
impl Store {
    /// Locked by the process that may change the prefix.
    pub fn lock_file(&self) -> PathBuf {
        self.prefix.join(LOCK_FILE)
    }

    pub fn build_log(&self) -> PathBuf {
        self.prefix.join("build.log")
    }

    pub fn previous_build_log(&self) -> PathBuf {
        self.prefix.join("build.log.last")
    }

    /// Holds the tree's commit at the last complete build, for `--as-needed`.
    pub fn built_commit(&self) -> PathBuf {
        self.prefix.join("build.gitref")
    }

    /// Names the installed packages of one build type.
    pub fn package_list(&self, build_type: &str) -> PathBuf {
        self.prefix.join(format!("pkglist.{build_type}"))
    }
}

/// In the work directory.
impl Store {
    pub fn package_log(&self, package: &str) -> PathBuf {
        self.work_dir.join(format!("{package}{LOG_SUFFIX}"))
    }

    /// Whether any package has a log or a stamp.
    pub fn has_logs_or_state_files(&self) -> bool {
        let Ok(entries) = std::fs::read_dir(&self.work_dir) else {
            return false;
        };
        entries.flatten().any(|entry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            package_of_state_file(&name).is_some() || name.ends_with(LOG_SUFFIX)
        })
    }

    /// Names the prefix that the work directory serves.
    pub fn work_dir_owner(&self) -> PathBuf {
        self.work_dir.join(".crossmill-owner")
    }

    /// Whether crossmill itself keeps this file or directory at the top of the work directory.
    pub fn is_own_work_file(&self, path: &Path) -> bool {
        let name = fs::file_name(path);
        let fixed = [
            self.captures_dir(),
            self.step_results_dir(),
            self.last_failed(),
        ];
        name.starts_with('.')
            || name.ends_with(".log")
            || name.ends_with(".dump")
            || fixed.iter().any(|own| own == path)
    }

    /// A failed package's variables and environment, from `--dump-on-abort`.
    pub fn package_dump(&self, package: &str) -> PathBuf {
        self.work_dir.join(format!("{package}.dump"))
    }

    /// An empty file that says that a step has finished.
    pub fn state_file(&self, package: &str, state: &str) -> PathBuf {
        self.work_dir.join(format!(".{package}.{state}"))
    }

    /// The stamps of the packages that `is_wanted` accepts, including the stamps that hooks made.
    pub fn state_files(&self, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<PathBuf>> {
        let mut paths = fs::list(&self.work_dir)?;
        paths.retain(|path| {
            package_of_state_file(&fs::file_name(path)).is_some_and(&is_wanted) && path.is_file()
        });
        Ok(paths)
    }

    /// Holds what autoreconf and configure have written, for each package's next edit.
    pub fn step_results_dir(&self) -> PathBuf {
        self.work_dir.join("configure_results")
    }

    pub fn step_results(&self, package: &str, step: &str) -> PathBuf {
        self.step_results_dir().join(format!("{package}.{step}"))
    }

    /// Holds the name that `-r LAST` stands for.
    pub fn last_failed(&self) -> PathBuf {
        self.work_dir.join("last_failed_pkg")
    }

    /// The package's log from a build by `reproduce` that failed.
    pub fn second_build_log(&self, package: &str) -> PathBuf {
        self.work_dir.join(format!("{package}_reproduce.log"))
    }

    /// What the build that `reproduce` starts has printed. It exists only in the prefix copy.
    pub fn second_build_output(&self) -> PathBuf {
        self.work_dir.join("reproduce.log")
    }

    pub fn triggers_log(&self) -> PathBuf {
        self.work_dir.join("triggers.log")
    }

    pub fn downloads_log(&self) -> PathBuf {
        self.work_dir.join("downloads.log")
    }
}

/// The package in a stamp's file name. It ends at the last dot, since only a package's name may
/// have a dot.
fn package_of_state_file(file_name: &str) -> Option<&str> {
    let (package, _state) = file_name.strip_prefix('.')?.rsplit_once('.')?;
    Some(package)
}
