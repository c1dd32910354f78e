//! Carries out specs on the file system.

use super::error::{ExpansionError, SpecError};
use super::expand::Expander;
use super::owners::StagedOwners;
use super::spec::{Operation, Spec, has_glob};
use crate::error::PathContext;
use crate::fs::Links;
use crate::process::log_file::LogFile;
use crate::process::sandbox::Sandbox;
use crate::process::{Command, Env};
use crate::{fs, stop};
use anyhow::{Result, bail, ensure};
use filetime::FileTime;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// Where and how specs are applied.
#[derive(Clone, Serialize, Deserialize)]
pub struct InstallOptions {
    /// The directory that relative paths start from.
    pub prefix: PathBuf,
    /// The values of `%[name]`.
    pub parameters: IndexMap<String, String>,
    /// The directories in which specs may remove files or replace them by links.
    pub own_dirs: Vec<PathBuf>,
    /// The stage whose layout records the owners that specs set.
    pub noted_stage: Option<PathBuf>,
    /// Each operation is logged, and not carried out.
    pub dry_run: bool,
    /// Each operation is logged.
    pub verbose: bool,
    /// Whether every spec may fail, as if it had `?`.
    pub may_fail: bool,
}

/// Applies specs.
pub struct Installer<'a> {
    pub options: InstallOptions,
    /// The environment for `chmod`, `chown` and the like.
    pub env: &'a Env,
    /// The sandbox for those commands.
    pub sandbox: Option<Arc<Sandbox>>,
    pub log: &'a LogFile,
}

/// The two sides of a spec, expanded for one item.
struct Operands {
    left: String,
    right: String,
}

impl Installer<'_> {
    pub fn apply(&self, specs: &[Spec]) -> Result<()> {
        let mut owners = StagedOwners::load(self.options.noted_stage.as_deref())?;
        for spec in specs {
            let expanded = self.expand(spec);
            for operands in expanded.map_err(|error| error.in_spec(&spec.text))? {
                stop::checkpoint()?;
                self.apply_to_item(spec, &operands, &mut owners)?;
            }
            owners.save()?;
        }
        Ok(())
    }

    /// The operands for each item of the spec. The item is the source where the operation has one,
    /// unless the destination has a glob.
    fn expand(&self, spec: &Spec) -> Result<Vec<Operands>, ExpansionError> {
        let items_of =
            |word| Expander::new(&self.options.parameters, None).items(word, &self.options.prefix);
        let text_for =
            |word, item: &str| Expander::new(&self.options.parameters, Some(item)).text(word);

        let mut all_operands = Vec::new();
        if spec.operation.has_source() && !has_glob(&spec.right) {
            let links_to_matches = spec.operation == Operation::Link && has_glob(&spec.left);
            for mut left in items_of(&spec.left)? {
                let right = text_for(&spec.right, &left)?;
                if links_to_matches {
                    left = self.relative_link_target(left, &right);
                }
                all_operands.push(Operands { left, right });
            }
        } else {
            for right in items_of(&spec.right)? {
                let left = text_for(&spec.left, &right)?;
                all_operands.push(Operands { left, right });
            }
        }
        Ok(all_operands)
    }

    /// Makes a link's target relative if it lies in the prefix. A glob gives absolute paths, but a
    /// link must not point into the stage.
    fn relative_link_target(&self, target: String, link: &str) -> String {
        let Ok(below_prefix) = Path::new(&target).strip_prefix(&self.options.prefix) else {
            return target;
        };

        let components = Path::new(link).components().count();
        let directories = if link.ends_with('/') {
            components
        } else {
            components.saturating_sub(1)
        };
        format!("{}{}", "../".repeat(directories), below_prefix.display())
    }

    fn apply_to_item(
        &self,
        spec: &Spec,
        operands: &Operands,
        owners: &mut StagedOwners,
    ) -> Result<(), SpecError> {
        if self.options.dry_run || self.options.verbose {
            self.log.line(format_args!(
                "install: {:?} {} {}",
                spec.operation,
                operands.left,
                self.options.prefix.join(&operands.right).display()
            ));
        }
        if self.options.dry_run {
            return Ok(());
        }

        let Err(cause) = self.perform(spec.operation, operands, owners) else {
            return Ok(());
        };
        if spec.may_fail || self.options.may_fail {
            self.log
                .line(format_args!("skipped {}: {cause:#}", spec.text));
            return Ok(());
        }
        Err(SpecError {
            cause: format!("{cause:#}"),
            spec: spec.text.clone(),
            column: 0,
        })
    }

    fn perform(
        &self,
        operation: Operation,
        operands: &Operands,
        owners: &mut StagedOwners,
    ) -> Result<()> {
        let left = operands.left.as_str();
        let path = self.options.prefix.join(&operands.right);

        match operation {
            Operation::Remove => self.remove(&path),
            Operation::MakeDir => fs::mkdirs(&path),
            Operation::Touch => touch(&path),
            Operation::Copy => self.transfer(operands, |from, to| fs::copy(from, to, Links::Keep)),
            Operation::CopyIfNewer => self.transfer(operands, copy_if_newer),
            Operation::Move => self.transfer(operands, |from, to| {
                fs::rename(from, to)?;
                owners.note_move(from, to);
                Ok(())
            }),
            Operation::Link => self.link(operands),
            Operation::Mode => match u32::from_str_radix(left, 8) {
                Ok(mode) => fs::chmod(&path, mode),
                Err(_) => self.run("chmod", &["--", left], &path),
            },
            Operation::Group => {
                let is_noted = owners.note(&path, &format!(":{left}"));
                self.change_owner("chgrp", left, &path, is_noted)
            }
            Operation::Owner => {
                let is_noted = owners.note(&path, left);
                self.change_owner("chown", left, &path, is_noted)
            }
            Operation::TouchAt => self.run("touch", &[touch_option(left), left, "--"], &path),
        }
    }

    /// Runs `chown` or `chgrp`. If the owner is noted in the layout, a failure is only logged: the
    /// owner need not exist here, and the user need not be root.
    fn change_owner(&self, program: &str, owner: &str, path: &Path, is_noted: bool) -> Result<()> {
        let change = || self.run(program, &["--", owner], path);
        if !is_noted {
            return change();
        }

        // `with_write_access` also restores the set-ID bits, which a change of owner clears.
        if fs::with_write_access(path, change).is_err() {
            let path = path.display();
            let note = format_args!("{path} gets the owner {owner} only in distributions");
            self.log.line(note);
        }
        stop::checkpoint()
    }

    fn remove(&self, path: &Path) -> Result<()> {
        if fs::lstat(path).is_none() {
            return Ok(());
        }

        let real_path = fs::resolve_parent(path);
        let own_dirs: Vec<PathBuf> = self
            .options
            .own_dirs
            .iter()
            .map(|dir| fs::resolve(dir))
            .collect();
        let is_in_own_dir = own_dirs.iter().any(|dir| real_path.starts_with(dir));
        let is_own_dir = own_dirs.contains(&real_path);
        ensure!(
            is_in_own_dir && !is_own_dir,
            "refusing to remove {}: it is not inside the prefix or the work directory",
            path.display()
        );
        fs::remove(&real_path)
    }

    /// Makes a link. A destination that ends with a slash is the directory to make the link in.
    fn link(&self, operands: &Operands) -> Result<()> {
        let target = Path::new(&operands.left);
        let mut link = self.options.prefix.join(&operands.right);
        if operands.right.ends_with('/') {
            link.push(fs::file_name(target));
        }

        self.remove(&link)?;
        fs::symlink(target, &link)
    }

    /// Copies or moves with `action`. As with `cp` and `mv`, the source goes inside a destination
    /// that is a directory.
    fn transfer(
        &self,
        Operands { left, right }: &Operands,
        action: impl FnOnce(&Path, &Path) -> Result<()>,
    ) -> Result<()> {
        let from = self.options.prefix.join(left);
        let mut to = self.options.prefix.join(right);
        let source_is_dir = from.symlink_metadata().at("read", &from)?.is_dir();

        if to.is_dir() {
            let means_contents = left == "." || left.ends_with("/.");
            if !means_contents {
                to.push(from.file_name().unwrap_or_default());
            }
        } else if right.ends_with('/') && !source_is_dir {
            bail!("{} is not a directory", to.display());
        }

        let without_trailing_slash: PathBuf = to.components().collect();
        action(&from, &without_trailing_slash)
    }

    fn run(&self, program: &str, args: &[&str], path: &Path) -> Result<()> {
        let mut command = Command::new(program, self.env, Path::new("/"))
            .args(args.iter().copied())
            .path_arg(path);
        command.sandbox = self.sandbox.clone();
        command.run(self.log)
    }
}

fn copy_if_newer(from: &Path, to: &Path) -> Result<()> {
    if let Some(source_time) = file_modified(from)
        && let Some(copy_time) = file_modified(to)
        && copy_time >= source_time
    {
        return Ok(());
    }
    fs::copy(from, to, Links::Follow)
}

/// The modification time. `None` for anything but a regular file.
fn file_modified(path: &Path) -> Option<SystemTime> {
    let metadata = path.metadata().ok()?;
    if !metadata.is_file() {
        return None;
    }
    metadata.modified().ok()
}

fn touch(path: &Path) -> Result<()> {
    let now = FileTime::now();
    if !path.exists() {
        std::fs::write(path, "").at("create", path)?;
    }
    filetime::set_file_times(path, now, now).at("set the time of", path)
}

/// `touch` takes POSIX's `CCYYMMDDhhmm.SS` after `-t`, and any other date after `-d`.
fn touch_option(time: &str) -> &'static str {
    let is_posix_stamp = time.chars().all(|c| c.is_ascii_digit() || c == '.');
    if is_posix_stamp { "-t" } else { "-d" }
}
