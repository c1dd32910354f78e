//! Keeps the files in the prefix that the user has changed or put there.

use super::record::Content;
use super::records::Prefix;
use crate::fs::{self, Links};
use crate::text;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The files that a package gave up, and that stayed because the user had changed them.
#[derive(Default)]
pub struct ChangedFiles(pub(super) Vec<PathBuf>);

impl ChangedFiles {
    pub(super) fn warning(&self) -> Option<String> {
        if self.0.is_empty() {
            return None;
        }
        let paths = text::some_of(self.0.iter().map(|path| path.display()));
        Some(format!(
            "kept what was changed since it was installed: {paths}"
        ))
    }
}

impl Prefix {
    /// Saves each changed file that lies below one of the `doomed` paths. Returns the warnings.
    pub fn keep_or_save(
        &self,
        package: &str,
        changed: ChangedFiles,
        doomed: &[PathBuf],
    ) -> Result<Vec<String>> {
        if changed.0.is_empty() {
            return Ok(Vec::new());
        }
        let doomed: Vec<PathBuf> = doomed.iter().map(|path| fs::resolve_parent(path)).collect();

        let mut staying = ChangedFiles::default();
        let mut copies = Vec::new();
        for path in changed.0 {
            if doomed.iter().any(|doomed| path.starts_with(doomed)) {
                copies.push(self.save_users_file(package, self.relative(&path))?);
            } else {
                staying.0.push(path);
            }
        }

        let mut warnings = Vec::new();
        warnings.extend(staying.warning());
        warnings.extend(saved_files_warning("removed", &copies));
        Ok(warnings)
    }

    /// Copies the package's files that the user has changed, before a hook can overwrite them.
    /// Returns a warning if there are any.
    pub fn save_edited_files(&self, package: &str) -> Result<Option<String>> {
        let mut copies = Vec::new();
        for path in self.edited_files(package)? {
            let file = self.present_place(package, &path);
            if !fs::is_real_dir(&file) {
                copies.push(self.save_copy(package, &path, &file)?);
            }
        }

        let names = text::some_of(copies.iter().map(|copy| copy.display()));
        Ok((!copies.is_empty()).then(|| {
            format!(
                "its hooks may overwrite what was changed since it was installed; kept as {names}"
            )
        }))
    }

    /// Saves a permanent copy of the file at a record path, and returns the copy's path. The copy
    /// gets a number if a different file has its name.
    pub(super) fn save_users_file(&self, package: &str, path: &Path) -> Result<PathBuf> {
        self.save_copy(package, path, &self.root.join(path))
    }

    fn save_copy(&self, package: &str, path: &Path, original: &Path) -> Result<PathBuf> {
        let relative = path.strip_prefix("/").unwrap_or(path);

        let mut copy = self.store.saved_files_dir(package);
        for folder in relative.parent().unwrap_or(relative) {
            copy = numbered(&copy.join(folder), |taken| !fs::is_real_dir(taken));
        }
        let name = relative.file_name().unwrap_or_default();
        let content = Content::at(original)?;
        let is_same =
            |copy: &Path| !fs::is_real_dir(copy) && Content::at(copy).is_ok_and(|it| it == content);
        copy = numbered(&copy.join(name), |taken| !is_same(taken));

        fs::mkdirs_for(&copy)?;
        fs::copy(original, &copy, Links::Keep)?;
        Ok(copy)
    }
}

/// The warning about saved files. `verb` says what was done to the originals.
pub(super) fn saved_files_warning(verb: &str, copies: &[PathBuf]) -> Option<String> {
    if copies.is_empty() {
        return None;
    }
    Some(format!(
        "{verb} {} that no package had installed so; kept as {}",
        text::count(copies.len(), "file"),
        text::some_of(copies.iter().map(|copy| copy.display()))
    ))
}

/// The first of `path`, `path.1`, `path.2` and so on where nothing is in the way.
fn numbered(path: &Path, is_in_the_way: impl Fn(&Path) -> bool) -> PathBuf {
    let mut candidate = path.to_owned();
    let mut number = 0;
    while fs::lstat(&candidate).is_some() && is_in_the_way(&candidate) {
        number += 1;
        candidate = fs::with_suffix(path, &format!(".{number}"));
    }
    candidate
}
