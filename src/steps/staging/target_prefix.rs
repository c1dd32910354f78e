//! Makes the files of a package with a `TARGET_PREFIX` right in both of their places: on the
//! target, and in the prefix here, where other packages build against them.
//!
//! Links, `.pc` files and CMake's package files get relative paths. In scripts and run paths, the
//! target's prefix takes the place of this machine's.

use super::dynamic_strings::shorten_dynamic_paths;
use super::pkg_config;
use crate::error::PathContext;
use crate::object_file::ContentKind;
use crate::recipe::Var;
use crate::steps::context::StepContext;
use crate::toolchain::cmake_file;
use crate::{fs, text};
use anyhow::Result;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

/// How much of a file tells what kind it is.
const HEAD_SIZE: u64 = 4096;

/// A larger text is data, and no script or description.
const MAX_TEXT_SIZE: u64 = 16 << 20;

/// With the prefix `/usr`, these staged directories are at the target's root, and not below it.
const DIRS_BESIDE_USR: [&str; 2] = ["etc", "var"];

/// On lines with this name, CMake's own code asks whether a file is where it was meant to be.
const CMAKE_ORIGIN_TEST: &str = "_realOrig";

pub fn adapt_files(context: &StepContext) -> Result<()> {
    if !context.vars.has(Var::TARGET_PREFIX) {
        return Ok(());
    }

    let stage = context.vars.path(Var::DESTDIR);
    let relocation = TargetRelocation::new(context, &stage);

    for file in fs::find(&stage, |_, kind| kind.is_file() || kind.is_symlink())? {
        let path = stage.join(&file);
        if path.is_symlink() {
            relocation.adapt_link(&file)?;
            continue;
        }

        if pkg_config::is_pc_file(&file) {
            pkg_config::fix_paths(context, &path)?;
        }
        relocation.adapt_file(&file)?;
    }
    Ok(())
}

/// One package's two prefixes. The paths that its methods take are relative to the stage.
struct TargetRelocation<'a> {
    stage: &'a Path,
    /// The prefixes here that stand for the target's.
    prefixes: Vec<&'a str>,
    target_prefix: &'a str,
    /// It may lie inside a prefix, and has no counterpart on the target.
    work_dir: &'a Path,
    stages_under_usr: bool,
}

impl<'a> TargetRelocation<'a> {
    fn new(context: &'a StepContext, stage: &'a Path) -> Self {
        let toolchain = context.toolchain();
        Self {
            stage,
            prefixes: toolchain.search_prefixes(),
            target_prefix: toolchain.install_prefix(),
            work_dir: &context.shared.tree.settings.work_dir,
            stages_under_usr: context.package.extras.stages_under_usr,
        }
    }

    /// An absolute link would lead to this machine's files here, or to nothing on the target.
    fn adapt_link(&self, link: &Path) -> Result<()> {
        let path = self.stage.join(link);
        let old_target = path.read_link().at("read", &path)?;
        let on_target = self.for_target(&old_target.to_string_lossy());

        let Ok(below_prefix) = Path::new(&on_target).strip_prefix(self.target_prefix) else {
            return Ok(());
        };
        let is_beside_prefix =
            self.target_prefix == "/usr" && DIRS_BESIDE_USR.iter().any(|dir| link.starts_with(dir));

        if is_beside_prefix {
            fs::symlink(Path::new(&on_target), &path)
        } else {
            fs::symlink(&self.way_to_prefix(link).join(below_prefix), &path)
        }
    }

    fn adapt_file(&self, file: &Path) -> Result<()> {
        let path = self.stage.join(file);
        let metadata = path.metadata().at("read", &path)?;
        let head = read_head(&path)?;

        let new_content = if ContentKind::of(&head) == ContentKind::Elf {
            self.adapted_elf(fs::read(&path)?)
        } else if !text::is_binary(&head) && metadata.len() <= MAX_TEXT_SIZE {
            self.adapted_text(file, fs::read(&path)?)
        } else {
            None
        };

        let Some(content) = new_content else {
            return Ok(());
        };
        fs::replace_with(&path, |new_file| {
            new_file.set_permissions(metadata.permissions())?;
            Ok(new_file.write_all(&content)?)
        })
    }

    /// `None` if the file is right as it is.
    fn adapted_elf(&self, mut content: Vec<u8>) -> Option<Vec<u8>> {
        let has_changed = shorten_dynamic_paths(&mut content, |search_path| {
            let mut dirs: Vec<&str> = search_path.split(':').collect();
            dirs.retain(|dir| !self.is_build_dir(dir));

            let new_path = self.for_target(&dirs.join(":"));
            (new_path != search_path).then_some(new_path)
        });
        has_changed.then_some(content)
    }

    /// Only a directory can be left out. A library that is named by its path is needed.
    fn is_build_dir(&self, entry: &str) -> bool {
        let path = Path::new(entry);
        path.starts_with(self.work_dir) && !path.is_file()
    }

    /// `None` if the file is right as it is.
    fn adapted_text(&self, file: &Path, content: Vec<u8>) -> Option<Vec<u8>> {
        let old_text = String::from_utf8(content).ok()?;
        if old_text.contains('\0') {
            return None;
        }

        let way_up = self.way_to_prefix(file);
        let new_text = if pkg_config::is_pc_file(file) {
            self.replace_prefixes(&old_text, &format!("${{pcfiledir}}/{}", way_up.display()))
        } else if cmake_file::is_package_file(file) {
            let prefix = format!("${{CMAKE_CURRENT_LIST_DIR}}/{}", way_up.display());
            self.relative_cmake_code(&old_text, &prefix)
        } else {
            self.for_target(&old_text)
        };
        (new_text != old_text).then(|| new_text.into_bytes())
    }

    /// Puts `prefix` in the place of this machine's, and of the target's where that leads to one of
    /// the package's own files.
    fn relative_cmake_code(&self, code: &str, prefix: &str) -> String {
        let is_own = |path: &Path| match path.strip_prefix(self.target_prefix) {
            Ok(rest) if self.stages_under_usr => self.stage.join("usr").join(rest).exists(),
            Ok(rest) => self.stage.join(rest).exists(),
            Err(_) => false,
        };

        let mut new_code = String::new();
        for line in code.split_inclusive('\n') {
            if line.contains(CMAKE_ORIGIN_TEST) {
                new_code += &self.for_target(line);
                continue;
            }
            let line = replace_directory(line, self.target_prefix, prefix, is_own);
            new_code += &self.replace_prefixes(&line, prefix);
        }
        new_code
    }

    fn for_target(&self, text: &str) -> String {
        self.replace_prefixes(text, self.target_prefix)
    }

    fn replace_prefixes(&self, text: &str, replacement: &str) -> String {
        let is_installed = |path: &Path| !path.starts_with(self.work_dir);

        let mut text = text.to_owned();
        for prefix in &self.prefixes {
            text = replace_directory(&text, prefix, replacement, is_installed);
        }
        text
    }

    /// The relative path from the directory of `file`, once it is installed, up to the prefix.
    fn way_to_prefix(&self, file: &Path) -> PathBuf {
        let installed = match file.strip_prefix("usr") {
            Ok(rest) if self.stages_under_usr => rest,
            _ => file,
        };

        match installed.components().count() {
            0 | 1 => ".".into(),
            count => std::iter::repeat_n("..", count - 1).collect(),
        }
    }
}

fn read_head(path: &Path) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    let file = File::open(path).at("read", path)?;
    file.take(HEAD_SIZE)
        .read_to_end(&mut head)
        .at("read", path)?;
    Ok(head)
}

/// Replaces `dir` at the start of each path in `text` that `is_wanted` picks.
fn replace_directory(
    text: &str,
    dir: &str,
    replacement: &str,
    is_wanted: impl Fn(&Path) -> bool,
) -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || "/._+-@~".contains(c);

    let mut new_text = String::new();
    let mut copied_up_to = 0;
    for (start, _) in text.match_indices(dir) {
        let (before, rest) = text.split_at(start);
        let after_dir = &rest[dir.len()..];
        let tail = after_dir.split(|c| !is_in_path(c)).next();
        let path = Path::new(&rest[..dir.len() + tail.map_or(0, str::len)]);

        if starts_path(before, is_in_path) && path.starts_with(dir) && is_wanted(path) {
            new_text += &text[copied_up_to..start];
            new_text += replacement;
            copied_up_to = start + dir.len();
        }
    }
    new_text + &text[copied_up_to..]
}

/// Whether an absolute path can start after `before`. It may follow an option, such as `-I`, but
/// not another path or a variable.
fn starts_path(before: &str, is_in_path: impl Fn(char) -> bool) -> bool {
    let word = before.rsplit(|c| !is_in_path(c)).next().unwrap_or_default();
    let is_option = word.starts_with('-') && !word.contains('/');
    let follows_variable = before.ends_with('}');

    (word.is_empty() || is_option) && !follows_variable
}

#[cfg(test)]
mod tests {
    use super::replace_directory;

    #[test]
    fn a_directory_is_replaced_only_where_a_path_starts_with_it() {
        let text = "/p -I/p/include \"/p/é\":/p /pq /a/p ${x}/p";
        assert_eq!(
            replace_directory(text, "/p", "/usr", |_| true),
            "/usr -I/usr/include \"/usr/é\":/usr /pq /a/p ${x}/p"
        );
    }
}
