//! Makes the files of a package with a `TARGET_PREFIX` right in both of their places: on the
//! target, and in the prefix here, where other packages build against them.
//!
//! Links, `.pc` files and CMake's package files get relative paths. In scripts and run paths, the
//! target's prefix takes the place of this machine's.

use super::pkg_config;
use crate::error::PathContext;
use crate::fs::{self, LazyContent};
use crate::object_file::{ContentKind, shorten_dynamic_paths};
use crate::recipe::Var;
use crate::recipe::package::RecipeExtras;
use crate::relocate::{self, Description, MentionStart, PathMap};
use crate::steps::context::StepContext;
use crate::target_layout::STAGE_FILE;
use anyhow::Result;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

/// With the prefix `/usr`, these staged directories are at the target's root, and not below it.
const DIRS_BESIDE_USR: [&str; 2] = ["etc", "var"];

pub fn adapt_files(context: &StepContext) -> Result<()> {
    if !context.vars.has(Var::TARGET_PREFIX) {
        return Ok(());
    }

    let stage = context.vars.path(Var::DESTDIR);
    let relocation = TargetRelocation::new(context, &stage);
    for link in fs::find(&stage, |_, kind| kind.is_symlink())? {
        relocation.adapt_link(&link)?;
    }

    let is_staged_file =
        |path: &Path, kind: std::fs::FileType| kind.is_file() && path != Path::new(STAGE_FILE);
    let files = fs::find(&stage, is_staged_file)?;
    pkg_config::fix_paths(context, &files)?;
    relocate::rewrite(&stage, files, |file| relocation.adapted_content(file))
}

/// The kinds of build-machine directory that a staged file may name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NamedDir {
    /// A prefix on this machine, which corresponds to the target's prefix.
    Prefix,
    TargetPrefix,
    /// The work directory. It may lie inside a prefix, and has no counterpart on the target.
    WorkDir,
}

/// One package's two prefixes. The paths that its methods take are relative to the stage.
struct TargetRelocation<'a> {
    stage: &'a Path,
    dirs: PathMap<'a, NamedDir>,
    target_prefix: &'a str,
    work_dir: &'a Path,
    extras: &'a RecipeExtras,
}

impl<'a> TargetRelocation<'a> {
    fn new(context: &'a StepContext, stage: &'a Path) -> Self {
        let toolchain = context.toolchain();
        let target_prefix = toolchain.install_prefix();
        let work_dir = &context.shared.tree.settings.work_dir;

        let prefixes = toolchain.search_prefixes().into_iter();
        let mut dirs: Vec<_> = prefixes.map(|dir| (NamedDir::Prefix, dir)).collect();
        dirs.push((NamedDir::TargetPrefix, target_prefix));
        dirs.extend(work_dir.to_str().map(|dir| (NamedDir::WorkDir, dir)));
        Self {
            stage,
            dirs: PathMap::new(dirs),
            target_prefix,
            work_dir,
            extras: &context.package.extras,
        }
    }

    /// Makes an absolute link relative. It would otherwise be wrong on this machine or on the
    /// target.
    fn adapt_link(&self, link: &Path) -> Result<()> {
        let path = self.stage.join(link);
        let old_text = path.read_link().at("read", &path)?;
        let on_target = self.for_target(old_text.as_os_str().as_bytes());
        let on_target = PathBuf::from(OsString::from_vec(on_target));

        let Ok(below_prefix) = on_target.strip_prefix(self.target_prefix) else {
            return Ok(());
        };
        let is_beside_prefix =
            self.target_prefix == "/usr" && DIRS_BESIDE_USR.iter().any(|dir| link.starts_with(dir));
        if is_beside_prefix {
            return relocate::replace_link(&path, &on_target);
        }

        let own_dir = fs::directory_of(self.extras.installed_path(link));
        let way_up = fs::way_between(own_dir, Path::new(""));
        relocate::replace_link(&path, &way_up.join(below_prefix))
    }

    /// The file's content with its paths adapted. `None` if it needs no change.
    fn adapted_content(&self, file: &Path) -> Result<Option<LazyContent>> {
        let path = self.stage.join(file);
        if ContentKind::of_file(&path)? == ContentKind::Elf {
            return Ok(self.adapted_elf(&LazyContent::of_file(&path)?));
        }
        let Some(text) = relocate::read_small_text(&path)? else {
            return Ok(None);
        };

        let installed = self.extras.installed_path(file);
        let new_text = match Description::of(installed, &text) {
            Some(kind) => kind.rewrite(installed, &text, |line, prefix| match prefix {
                Some(prefix) => self.relative_line(kind, line, prefix),
                None => self.for_target(line),
            }),
            None => self.for_target(&text),
        };
        Ok((new_text != text).then(|| new_text.into()))
    }

    fn adapted_elf(&self, content: &LazyContent) -> Option<LazyContent> {
        shorten_dynamic_paths(content, |search_path| {
            let mut dirs: Vec<&str> = search_path.split(':').collect();
            dirs.retain(|dir| !self.is_build_dir(dir));

            let new_path = String::from_utf8(self.for_target(dirs.join(":").as_bytes())).ok()?;
            (new_path != search_path).then_some(new_path)
        })
    }

    /// Whether an entry names a build directory, and so can be dropped. A library that is named by
    /// its path cannot.
    fn is_build_dir(&self, entry: &str) -> bool {
        let path = Path::new(entry);
        path.starts_with(self.work_dir) && !path.is_file()
    }

    /// Replaces this machine's prefix with `prefix` in one line. In CMake code it also replaces the
    /// target's prefix, where the path leads to one of the package's own files.
    fn relative_line(&self, kind: Description, line: &[u8], prefix: &str) -> Vec<u8> {
        let staged_prefix = if self.extras.stages_under_usr {
            "usr"
        } else {
            ""
        };

        self.dirs.replace(line, |mention| {
            let is_replaced = match mention.key {
                NamedDir::Prefix => true,
                NamedDir::TargetPrefix => {
                    let staged = self.stage.join(staged_prefix).join(mention.below_dir(line));
                    let starts_path = mention.start == MentionStart::NewPath;
                    kind == Description::CMake && starts_path && staged.exists()
                }
                NamedDir::WorkDir => false,
            };
            is_replaced.then_some(prefix)
        })
    }

    fn for_target(&self, text: &[u8]) -> Vec<u8> {
        self.dirs.replace(text, |mention| {
            (mention.key == NamedDir::Prefix).then_some(self.target_prefix)
        })
    }
}
