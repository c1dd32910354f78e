//! The inputs that are files of the tree.

use super::gatherer::Gatherer;
use crate::fingerprint::edition::Rule;
use crate::fingerprint::label::{InputKind, InputLabel};
use crate::recipe::source::stays_inside;
use crate::recipe::{Step, kconfig};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The shell variable that holds the tree's directory.
pub(super) const ROOT_VARIABLE: &str = "MIDIPIX_BUILD_PWD";

impl Gatherer<'_> {
    /// Adds the files that the recipe itself consists of.
    pub(super) fn add_recipe_files(&mut self) -> Result<()> {
        for path in &self.package.extras.inputs {
            if self.edition.has(Rule::ScriptCodeOnly)
                && self.package.extras.only_run.contains(path)
                && let Some(digest) = self.digests.of_script(path)?
            {
                let label = self.label_of(InputKind::File, path);
                self.inputs.add_digest(Step::FetchExtract, label, &digest);
            } else {
                self.add_file(Step::FetchExtract, InputKind::File, path)?;
            }
        }
        Ok(())
    }

    /// Adds the base configuration and the fragments of a Kconfig package.
    pub(super) fn add_kconfig_files(&mut self) -> Result<()> {
        for path in kconfig::files_in_tree(self.tree, self.package) {
            self.add_file(Step::FetchExtract, InputKind::File, &path)?;
        }
        Ok(())
    }

    /// Adds the whole of `files/<package>` if no other input lies in it. The recipe does not name
    /// the directory then, so any step may be using it.
    pub(super) fn add_own_folder_unless_named(&mut self) -> Result<()> {
        if !self.tree.file_names.contains(&self.package.name) {
            return Ok(());
        }

        let folder = self.tree.files_folder(self.package);
        let is_named = self
            .inputs
            .labels()
            .filter_map(InputLabel::path)
            .any(|path| path.starts_with(&folder));
        if !is_named {
            self.add_own_folder(Step::FetchExtract)?;
        }
        Ok(())
    }

    pub(super) fn add_own_folder(&mut self, step: Step) -> Result<()> {
        let folder = self.tree.files_folder(self.package);
        self.add_file(step, InputKind::File, &self.tree.root.join(folder))
    }

    /// Adds the files that a value or shell code names as `$MIDIPIX_BUILD_PWD/…`. The first edition
    /// finds only these files. Later editions add `indirect_files`.
    pub(super) fn add_named_files(&mut self, step: Step, text: &str) -> Result<()> {
        for after_variable in text.split(ROOT_VARIABLE).skip(1) {
            let after_quotes = after_variable.trim_start_matches(['}', '"']);
            let Some(rest) = after_quotes.strip_prefix('/') else {
                continue;
            };

            let relative = self.leading_path(rest);
            let path = self.tree.root.join(&relative);
            // Skip the tree itself and top-level directories such as `patches`: they hold every
            // package's files.
            let is_too_wide = relative.iter().count() < 2 && path.is_dir();
            let is_in_prefix = path.starts_with(&self.tree.settings.prefix);
            if !is_too_wide && !is_in_prefix && stays_inside(&relative) {
                self.add_file(step, InputKind::File, &path)?;
            }
        }
        Ok(())
    }

    /// Adds a file or directory by its content, if it exists.
    pub(super) fn add_file(&mut self, step: Step, kind: InputKind, path: &Path) -> Result<()> {
        let mut links = Vec::new();
        let Some(digest) = self.digests.of_path_noting_links(path, &mut links)? else {
            return Ok(());
        };

        self.inputs
            .add_digest(step, self.label_of(kind, path), &digest);
        for link in links {
            self.folder_links.push((step, link));
        }
        Ok(())
    }

    /// The label of a file. A path in the tree is made relative to the tree.
    pub(super) fn label_of(&self, kind: InputKind, path: &Path) -> InputLabel {
        let relative = path.strip_prefix(&self.tree.root).unwrap_or(path);
        // `components` drops a trailing slash.
        let name = relative.components().as_path().to_string_lossy();
        InputLabel::new(kind, &self.with_dirs_spelt(name.into_owned()))
    }

    /// The path that `text` starts with, up to the first part that only a shell could work out.
    fn leading_path(&self, text: &str) -> PathBuf {
        let ends_word = |c: char| c.is_whitespace() || "=;:,'<>|&)".contains(c);
        let word = text.split(ends_word).next().unwrap_or_default();
        let expanded = word
            .replace(['"', '{', '}'], "")
            .replace("$PKG_NAME", &self.package.name)
            .replace("$PKG_VERSION", self.package.version());

        expanded
            .split('/')
            .take_while(|part| !part.contains(['$', '*', '?', '%', '`']))
            .collect()
    }
}
