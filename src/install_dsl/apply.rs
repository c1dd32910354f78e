//! Carries out specs on the file system.

use super::SpecError;
use super::expand::{Expander, Mistake, has_glob};
use super::parse::{Operation, Spec};
use crate::error::PathContext;
use crate::fs;
use crate::fs::Links;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::stop;
use anyhow::{Result, bail, ensure};
use filetime::FileTime;
use indexmap::IndexMap;
use std::path::{Path, PathBuf};

pub struct Installer<'a> {
    /// Relative paths start here.
    pub prefix: &'a Path,
    pub parameters: IndexMap<String, String>,
    /// Nothing outside these is removed or replaced by a link.
    pub own_dirs: Vec<PathBuf>,
    pub dry_run: bool,
    pub verbose: bool,
    /// Every spec counts as having `?`.
    pub may_fail: bool,
    pub env: &'a Env,
    pub log: &'a LogFile,
}

impl Installer<'_> {
    pub fn apply(&self, specs: &[Spec]) -> Result<()> {
        for spec in specs {
            let error = |(column, cause): Mistake| SpecError {
                cause,
                spec: spec.text.clone(),
                column,
            };
            for (left, right) in self.arguments(spec).map_err(error)? {
                stop::checkpoint()?;
                if self.dry_run || self.verbose {
                    self.log.line(format_args!(
                        "install: {:?} {left} {}",
                        spec.operation,
                        self.prefix.join(&right).display()
                    ));
                }
                match if self.dry_run {
                    Ok(())
                } else {
                    self.perform(spec.operation, &left, &right)
                } {
                    Err(cause) if spec.may_fail || self.may_fail => self
                        .log
                        .line(format_args!("skipped {}: {cause:#}", spec.text)),
                    Err(cause) => return Err(error((0, format!("{cause:#}"))).into()),
                    Ok(()) => {}
                }
            }
        }
        Ok(())
    }

    /// The two sides of the spec for each item. The item is the source, where the operation has one.
    fn arguments(&self, spec: &Spec) -> Result<Vec<(String, String)>, Mistake> {
        let has_source = matches!(
            spec.operation,
            Operation::Copy | Operation::Move | Operation::CopyIfNewer | Operation::Link
        );
        let item_is_left = has_source && !has_glob(&spec.right);
        let (own, other) = if item_is_left {
            (&spec.left, &spec.right)
        } else {
            (&spec.right, &spec.left)
        };
        let pair = |item: String| {
            let other = Expander::new(&self.parameters, Some(&item)).text(other)?;
            // A link must not point into the staging directory.
            let item = match Path::new(&item).strip_prefix(self.prefix) {
                Ok(inside)
                    if spec.operation == Operation::Link && item_is_left && has_glob(own) =>
                {
                    let up = Path::new(&other)
                        .components()
                        .count()
                        .saturating_sub(usize::from(!other.ends_with('/')));
                    format!("{}{}", "../".repeat(up), inside.display())
                }
                _ => item,
            };
            Ok(if item_is_left {
                (item, other)
            } else {
                (other, item)
            })
        };
        Expander::new(&self.parameters, None)
            .items(own, self.prefix)?
            .into_iter()
            .map(pair)
            .collect()
    }

    fn perform(&self, operation: Operation, left: &str, right: &str) -> Result<()> {
        let path = self.prefix.join(right);
        match operation {
            Operation::Remove => self.remove(&path),
            Operation::MakeDir => fs::mkdirs(&path),
            Operation::Touch => touch(&path, FileTime::now()),
            Operation::Copy => {
                self.transfer(left, right, |from, to| fs::copy(from, to, Links::Keep))
            }
            Operation::CopyIfNewer => self.transfer(left, right, |from, to| {
                let time = |path: &Path| {
                    path.metadata()
                        .ok()
                        .filter(|meta| meta.is_file())
                        .and_then(|meta| meta.modified().ok())
                };
                if time(from).is_some() && time(to) >= time(from) {
                    Ok(())
                } else {
                    fs::copy(from, to, Links::Follow)
                }
            }),
            Operation::Move => self.transfer(left, right, fs::rename),
            Operation::Link => {
                let link = if right.ends_with('/') {
                    path.join(fs::file_name(left.as_ref()))
                } else {
                    path
                };
                self.remove(&link)?;
                fs::symlink(left.as_ref(), &link)
            }
            Operation::Mode => match u32::from_str_radix(left, 8) {
                Ok(mode) => fs::chmod(&path, mode),
                Err(_) => self.run("chmod", &["--", left], &path),
            },
            Operation::Group => self.run("chgrp", &["--", left], &path),
            Operation::Owner => self.run("chown", &["--", left], &path),
            Operation::TouchAt => {
                let is_posix_stamp = left
                    .bytes()
                    .all(|byte| byte.is_ascii_digit() || byte == b'.');
                self.run(
                    "touch",
                    &[if is_posix_stamp { "-t" } else { "-d" }, left, "--"],
                    &path,
                )
            }
        }
    }

    fn remove(&self, path: &Path) -> Result<()> {
        if fs::lstat(path).is_none() {
            return Ok(());
        }
        let real = fs::resolve_parent(path);
        let is_inside = |own: &Path| real.starts_with(fs::resolve(own));
        let is_one = |own: &PathBuf| real == fs::resolve(own);
        let allowed =
            self.own_dirs.iter().any(|own| is_inside(own)) && !self.own_dirs.iter().any(is_one);
        ensure!(
            allowed,
            "refusing to remove {}: it is not inside the prefix or the work directory",
            path.display()
        );
        fs::remove(&real)
    }

    /// As `cp` and `mv` do, puts the source inside a destination that is a directory.
    fn transfer(
        &self,
        left: &str,
        right: &str,
        action: impl Fn(&Path, &Path) -> Result<()>,
    ) -> Result<()> {
        let (from, mut to) = (self.prefix.join(left), self.prefix.join(right));
        let meta = from.symlink_metadata().at("read", &from)?;
        if to.is_dir() {
            if !left.ends_with("/.") && left != "." {
                to.push(from.file_name().unwrap_or_default());
            }
        } else if right.ends_with('/') && !meta.is_dir() {
            bail!("{} is not a directory", to.display());
        }
        action(&from, &to.components().collect::<PathBuf>())
    }

    fn run(&self, program: &str, args: &[&str], path: &Path) -> Result<()> {
        Command::new(program, self.env, Path::new("/"))
            .args(args.iter().copied())
            .path_arg(path)
            .run(self.log)
    }
}

fn touch(path: &Path, time: FileTime) -> Result<()> {
    if !path.exists() {
        std::fs::write(path, "").at("create", path)?;
    }
    filetime::set_file_times(path, time, time).at("set the time of", path)
}
