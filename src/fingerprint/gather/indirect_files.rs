//! The files of the tree that a build uses although no path names them directly: through variables,
//! patterns, links and scripts, or because a built-in step copies them.

use super::defaults::{CONFIG_GUESS, CONFIG_SUB};
use super::files::ROOT_VARIABLE;
use super::gatherer::Gatherer;
use super::path_patterns::{ExpandedText, PathExpander};
use crate::fingerprint::digest_cache::OWNER_EXECUTE_BIT;
use crate::fingerprint::label::InputKind;
use crate::recipe::source::stays_inside;
use crate::recipe::{Step, Var};
use crate::shell::{pattern, script};
use crate::{fs, stop, text};
use anyhow::Result;
use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The directories that hold the files of every package. They are never an input as a whole.
const SHARED_FOLDERS: [&str; 9] = [
    "", ".git", "files", "groups", "groups.d", "packages", "patches", "plists", "vars",
];

/// The system's directories. A link into them leads to the machine's files, which are not inputs.
const MACHINE_FOLDERS: [&str; 10] = [
    "/bin", "/dev", "/etc", "/lib", "/opt", "/proc", "/run", "/sys", "/usr", "/var",
];

/// The idioms with which a script finds its own directory.
const OWN_PATH: [&str; 3] = ["${0%", "dirname", "BASH_SOURCE"];

/// The size of the largest file that is searched for file names. A larger file is taken to be data
/// or generated.
const MAX_SCRIPT_BYTES: u64 = 32 * 1024;

impl Gatherer<'_> {
    pub(super) fn add_indirect_files(&mut self) -> Result<()> {
        for (step, text) in std::mem::take(&mut self.naming_texts) {
            self.add_files_named_by(step, &text)?;
        }
        if self.defaults.has_config_scripts {
            self.add_config_scripts()?;
        }
        self.add_linked_folders()
    }

    fn expand(&self, text: &str) -> ExpandedText {
        let expander = PathExpander {
            root: &self.defaults.root,
            value_of: &|name| self.value_in_hooks(name),
        };
        expander.expand(text)
    }

    fn add_files_named_by(&mut self, step: Step, text: &str) -> Result<()> {
        let expanded = self.expand(text);
        for pattern in expanded.tree_patterns() {
            for path in self.matches(&self.tree.root, &pattern) {
                if self.is_shared_folder(&path) {
                    self.add_words_below(step, &path, &expanded)?;
                } else {
                    self.add_used_file(step, &path)?;
                }
            }
        }
        Ok(())
    }

    /// Adds every file in `folder` whose relative path is a word of `code`. Code that names a
    /// shared directory may `cd` into it.
    fn add_words_below(&mut self, step: Step, folder: &Path, code: &ExpandedText) -> Result<()> {
        for pattern in code.relative_patterns() {
            for path in self.matches(folder, &pattern) {
                if !self.is_shared_folder(&path) {
                    self.add_used_file(step, &path)?;
                }
            }
        }
        Ok(())
    }

    /// The files and directories below `folder` that a pattern matches.
    fn matches(&self, folder: &Path, pattern: &str) -> Vec<PathBuf> {
        if !stays_inside(Path::new(pattern)) || self.is_build_product(&folder.join(pattern)) {
            return Vec::new();
        }

        // A pattern that leads through a file matches nothing.
        let found = pattern::expand(folder, pattern).unwrap_or_default();
        let mut paths: Vec<PathBuf> = found.iter().map(|path| fs::normalize(path)).collect();
        paths.retain(|path| path.is_file() || path.is_dir());
        paths
    }

    fn add_used_file(&mut self, step: Step, path: &Path) -> Result<()> {
        if self.is_build_product(path) || self.holds_build_products(path) {
            return Ok(());
        }
        if self.is_in_counted_folder(step, path) {
            return Ok(());
        }

        // Skip a patch that a hook applies itself: it is already an input, and is no script.
        let as_patch = self.inputs.step(&self.label_of(InputKind::Patch, path));
        if as_patch.is_some() {
            return Ok(());
        }

        self.add_file(step, InputKind::File, path)?;
        self.add_what_script_names(step, path)?;
        if let Ok(meta) = path.metadata()
            && meta.is_file()
            && meta.mode() & OWNER_EXECUTE_BIT != 0
        {
            let label = self.label_of(InputKind::ExecuteBit, path);
            self.inputs.add_text(step, label, "");
        }
        Ok(())
    }

    /// Adds the files and variables that a script mentions, since the hook may run or source the
    /// script.
    fn add_what_script_names(&mut self, step: Step, path: &Path) -> Result<()> {
        if !self.read_scripts.insert((step, path.into())) {
            return Ok(());
        }
        let Some(code) = shell_code_in(path) else {
            return Ok(());
        };

        self.add_mentioned_variables(step, &code)?;
        self.add_files_named_by(step, &code)?;
        if OWN_PATH.iter().any(|spelling| code.contains(spelling))
            && let Some(folder) = path.parent()
        {
            self.add_words_below(step, folder, &self.expand(&code))?;
        }
        Ok(())
    }

    /// Whether a parent directory of `path` is already an input of `step` or of an earlier step.
    fn is_in_counted_folder(&self, step: Step, path: &Path) -> bool {
        for folder in path.ancestors().skip(1) {
            for kind in [InputKind::File, InputKind::Source] {
                let counted_from = self.inputs.step(&self.label_of(kind, folder));
                if counted_from.is_some_and(|first| first <= step) {
                    return true;
                }
            }
        }
        false
    }

    /// Adds the tree's `config.sub` and `config.guess`, which `configure_autotools` copies over the
    /// source's. They are added even if the source has none, since the cache key is needed before
    /// the source is unpacked.
    fn add_config_scripts(&mut self) -> Result<()> {
        let vars = &self.package.vars;
        let may_use_autotools = matches!(vars.get(Var::CONFIGURE_TYPE), "" | "autotools");
        if !may_use_autotools || !self.package.steps.contains(Step::ConfigureAutotools) {
            return Ok(());
        }

        let root = &self.tree.root;
        self.add_file(Step::FetchExtract, InputKind::File, &root.join(CONFIG_SUB))?;

        let copies_guess = match vars.get(Var::AUTOCONF_CONFIG_GUESS) {
            "" => self.package.compat.copies_config_guess_by_default(),
            setting => setting == "copy",
        };
        if copies_guess {
            self.add_file(
                Step::FetchExtract,
                InputKind::File,
                &root.join(CONFIG_GUESS),
            )?;
        }
        Ok(())
    }

    /// Adds the contents of each linked directory, and follows the links found there too.
    fn add_linked_folders(&mut self) -> Result<()> {
        let mut seen = HashSet::new();
        while let Some((step, link)) = self.folder_links.pop() {
            let target = fs::resolve(&link);
            let is_new = seen.insert((step, target.clone()));
            if !is_new || !self.is_worth_following(step, &link, &target) {
                continue;
            }

            // An unreadable directory is skipped, since the build cannot read it either.
            if let Err(error) = self.add_file(step, InputKind::File, &link) {
                stop::checkpoint()?;
                log::debug!("{}: {error:#}", self.package.name);
            }
        }
        Ok(())
    }

    fn is_worth_following(&self, step: Step, link: &Path, target: &Path) -> bool {
        let leads_upwards = fs::resolve_parent(link).starts_with(target);
        let is_machines = !target.starts_with(fs::resolve(&self.tree.root))
            && MACHINE_FOLDERS.iter().any(|dir| target.starts_with(dir));
        let is_built = self.is_build_product(target) || self.holds_build_products(target);

        !leads_upwards && !is_machines && !is_built && !self.is_in_counted_folder(step, target)
    }

    fn is_shared_folder(&self, path: &Path) -> bool {
        let relative = path.strip_prefix(&self.tree.root).unwrap_or(path);
        SHARED_FOLDERS
            .iter()
            .any(|name| relative == Path::new(name))
    }

    /// Whether the path lies in the prefix, the work directory or the download directory. Such
    /// files are never inputs, or every build would make the next one stale.
    fn is_build_product(&self, path: &Path) -> bool {
        self.build_dirs().iter().any(|dir| path.starts_with(dir))
    }

    fn holds_build_products(&self, path: &Path) -> bool {
        self.build_dirs().iter().any(|dir| dir.starts_with(path))
    }

    fn build_dirs(&self) -> [&Path; 3] {
        let settings = &self.tree.settings;
        [&settings.prefix, &settings.work_dir, &settings.download_dir]
    }
}

/// The file's code without comments, if it looks like a shell script or a part of one.
fn shell_code_in(path: &Path) -> Option<String> {
    let meta = path.metadata().ok()?;
    if !meta.is_file() || meta.len() > MAX_SCRIPT_BYTES {
        return None;
    }

    let content = text::read(path).ok()?;
    let has_shell_suffix = path.extension().is_some_and(|suffix| suffix == "sh");
    if has_shell_suffix || content.starts_with("#!") || content.contains(ROOT_VARIABLE) {
        script::bare_code(&content)
    } else {
        None
    }
}
