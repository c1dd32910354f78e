//! Makes a patch's new text by merging the user's edits into the old patch.

use super::clean_source::CleanSource;
use super::merge::{MergeInputs, Merged, merge};
use super::patch_text;
use super::patchable_file::PatchableFile;
use super::snapshot::SourceSnapshot;
use super::targets::Target;
use super::working_source::WorkingSource;
use crate::fs;
use crate::source::patch::{PartialPatching, PatchSection, PatchSections};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The inputs that are shared by the rewrites of all of a package's patches.
pub struct Rewriter<'a> {
    pub source: &'a WorkingSource<'a>,
    pub clean: &'a CleanSource<'a>,
    pub snapshot: &'a SourceSnapshot<'a>,
    /// Clean source with the patches that the last build has applied.
    pub as_built: PathBuf,
    /// Every file that the user has edited.
    pub edited: &'a BTreeSet<PathBuf>,
    /// The patch that the last build has stopped at, if it still has to be refreshed.
    pub failed: Option<PathBuf>,
}

pub struct NewPatch {
    pub description: Vec<u8>,
    pub diff: Vec<u8>,
    /// Whether the new patch has a different effect from the old patch.
    pub has_changed: bool,
    /// The files that it changes.
    pub files: BTreeSet<PathBuf>,
    /// The edited files whose edits it holds.
    pub held: BTreeSet<PathBuf>,
    /// The files for which the old patch has hunks that do not fit, and that the user has not edited.
    pub dropped: BTreeSet<PathBuf>,
}

/// Clean source before and after the old patch.
struct OldPatch {
    text: PatchSections,
    before: PathBuf,
    after: PathBuf,
    /// The files for which it has hunks that do not fit.
    rejected: BTreeSet<PathBuf>,
}

impl Rewriter<'_> {
    pub fn rewrite(&self, target: &Target) -> Result<NewPatch> {
        let old = self.apply_old(&target.patch)?;

        let mut new_files = BTreeMap::new();
        let mut held = BTreeSet::new();
        for file in &target.edited {
            let clean = PatchableFile::read(&old.after.join(file))?;
            match self.with_edit_merged(file, clean.clone())? {
                Merged::Held(new) => {
                    held.insert(file.clone());
                    new_files.extend((new != clean).then(|| (file.clone(), new)));
                }
                Merged::LeftOut(reason) => {
                    let name = &self.source.package.name;
                    log::warn!("{name}: left out {}, since {reason}", file.display());
                }
            }
        }

        let mut to_word = BTreeSet::from_iter(new_files.keys().cloned());
        if self.failed.as_ref() == Some(&target.patch) {
            to_word.extend(old.rejected.iter().cloned());
        }
        let mut patch = NewPatch {
            description: old.text.description.clone(),
            diff: Vec::new(),
            has_changed: !to_word.is_empty(),
            files: BTreeSet::new(),
            dropped: &(&old.rejected & &to_word) - &held,
            held,
        };

        let sections = &old.text.sections;
        let mut to_word = with_renamed_files(sections, to_word);
        let is_kept = Vec::from_iter(sections.iter().map(|it| it.paths.is_disjoint(&to_word)));
        for (section, is_kept) in sections.iter().zip(is_kept) {
            if is_kept {
                patch.diff.extend(&section.text);
                patch.files.extend(section.paths.iter().cloned());
                continue;
            }
            for file in section.paths.iter().filter(|it| to_word.remove(*it)) {
                self.add_difference(&mut patch, &old, file, new_files.remove(file))?;
            }
        }
        for file in &to_word {
            self.add_difference(&mut patch, &old, file, new_files.remove(file))?;
        }
        Ok(patch)
    }

    fn apply_old(&self, patch: &Path) -> Result<OldPatch> {
        let mut earlier = self.source.series(Some(patch))?;
        earlier.truncate(
            earlier
                .iter()
                .position(|it| it == patch)
                .unwrap_or(earlier.len()),
        );
        let before = self.clean.with_patches(&earlier)?;

        let mut old = OldPatch {
            text: PatchSections::default(),
            after: self.clean.copy(&before)?,
            before,
            rejected: BTreeSet::new(),
        };
        if patch.exists() {
            old.text = self.source.patcher(&old.before).sections(patch)?;
        }

        let patcher = self.source.patcher(&old.after);
        for section in &old.text.sections {
            let fits = patcher.apply_what_fits(section, PartialPatching::Forward)?
                || self.apply_to_generated_files(section, &old)?;
            if !fits {
                old.rejected.extend(section.paths.iter().cloned());
            }
        }
        Ok(old)
    }

    /// Applies a section to files that autoconf or a hook generated before the patch was applied.
    /// Clean source lacks them, so their originals are recovered by reversing the section on the
    /// built files.
    ///
    /// Returns whether the section fits.
    fn apply_to_generated_files(&self, section: &PatchSection, old: &OldPatch) -> Result<bool> {
        let mut generated = Vec::new();
        for file in &section.paths {
            let in_clean_source = PatchableFile::read(&self.as_built.join(file))?;
            match self.as_the_build_left_it(file)? {
                Some(built) if Some(&built) != in_clean_source.as_ref() => {
                    generated.push((file, built))
                }
                _ => {}
            }
        }
        if generated.is_empty() {
            return Ok(false);
        }

        for (file, built) in &generated {
            built.write(&old.before.join(file))?;
        }
        self.source
            .patcher(&old.before)
            .apply_what_fits(section, PartialPatching::Reversed)?;
        for (file, _) in &generated {
            match PatchableFile::read(&old.before.join(file))? {
                Some(unpatched) => unpatched.write(&old.after.join(file))?,
                None => fs::remove(&old.after.join(file))?,
            }
        }
        self.source
            .patcher(&old.after)
            .apply_what_fits(section, PartialPatching::Forward)
    }

    /// The content that the new patch must give a file that the user has edited.
    fn with_edit_merged(&self, file: &Path, clean: Option<PatchableFile>) -> Result<Merged> {
        let path = self.source.root.join(file);
        if path.is_symlink() || self.clean.pristine.join(file).is_symlink() {
            return Ok(Merged::LeftOut("it is a link"));
        }

        let inputs = MergeInputs {
            built: self.as_the_build_left_it(file)?,
            edited: PatchableFile::read(&path)?,
            clean,
        };
        merge(file, inputs)
    }

    fn as_the_build_left_it(&self, file: &Path) -> Result<Option<PatchableFile>> {
        let dir = if !self.edited.contains(file) {
            &self.source.root
        } else if self.snapshot.dir.join(file).exists() {
            &self.snapshot.dir
        } else if self.snapshot.untouched.contains(file) {
            &self.clean.pristine
        } else {
            &self.as_built
        };
        PatchableFile::read(&dir.join(file))
    }

    /// Adds one file's diff to the new patch. `merged` is the file with the user's edit, if there
    /// is one.
    fn add_difference(
        &self,
        patch: &mut NewPatch,
        old: &OldPatch,
        file: &Path,
        merged: Option<Option<PatchableFile>>,
    ) -> Result<()> {
        let before = PatchableFile::read(&old.before.join(file))?;
        let after = match merged {
            Some(merged) => merged,
            None => PatchableFile::read(&old.after.join(file))?,
        };

        let diff = patch_text::difference(file, before.as_ref(), after.as_ref(), self.source.strip);
        if !diff.is_empty() {
            patch.diff.extend(diff);
            patch.files.insert(file.into());
        }
        Ok(())
    }
}

/// Adds the files that share a section with one of `files`, since a section is replaced whole.
fn with_renamed_files(
    sections: &[PatchSection],
    mut files: BTreeSet<PathBuf>,
) -> BTreeSet<PathBuf> {
    loop {
        let is_split =
            |it: &&PatchSection| !it.paths.is_disjoint(&files) && !it.paths.is_subset(&files);
        match sections.iter().find(is_split) {
            Some(section) => files.extend(section.paths.iter().cloned()),
            None => return files,
        }
    }
}
