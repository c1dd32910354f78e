//! Decides which distributions a build makes and of which packages, and reports their warnings.

use super::kind::DistKind;
use super::target_files::Distribution;
use super::{minipix, rock, rpm, zip};
use crate::named::Named;
use crate::prefix::Prefix;
use crate::process::Env;
use crate::recipe::{Package, PackageId, Tree};
use crate::report::{Reporter, Tag};
use anyhow::Result;
use std::path::PathBuf;

/// Makes the distributions at the end of a build.
pub struct Distributor<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub reporter: &'a Reporter,
    pub env: &'a Env,
    /// The packages of the build, whether or not they needed work.
    pub selected: &'a [PackageId],
    pub build_succeeded: bool,
}

impl Distributor<'_> {
    /// Returns the paths to tell the user of.
    pub fn write(&self, kinds: &[DistKind]) -> Result<Vec<PathBuf>> {
        let mut kinds = kinds.to_vec();
        if !self.build_succeeded && kinds.iter().any(|kind| kind.holds_many_packages()) {
            self.reporter
                .warn(None, "no distribution is made of an incomplete build");
            kinds.retain(|kind| !kind.holds_many_packages());
        }

        let mut paths = Vec::new();
        for kind in kinds {
            for distribution in self.write_kind(kind)? {
                for warning in distribution.warnings {
                    self.reporter
                        .warn(None, format!("{}: {warning}", kind.name()));
                }
                paths.push(distribution.path);
            }
        }
        Ok(paths)
    }

    fn write_kind(&self, kind: DistKind) -> Result<Vec<Distribution>> {
        match kind {
            DistKind::Rpm => Ok(vec![self.write_rpms()?]),
            DistKind::Tar => self.write_rock_packages(),
            DistKind::Minipix => Ok(vec![minipix::write(self.tree, self.prefix, self.env)?]),
            DistKind::Zipdist => {
                self.reporter
                    .note(Tag::Zipdist, None, "writing the ZIP archive");
                Ok(vec![zip::write(self.tree, self.prefix)?])
            }
        }
    }

    fn write_rpms(&self) -> Result<Distribution> {
        let mut warnings = Vec::new();
        for package in self.shipped_packages() {
            if !rpm::is_current(self.tree, self.prefix, package)
                && let Some(written) = rpm::write(self.tree, self.prefix, package)?
            {
                warnings.extend(written.warnings);
            }
        }
        Ok(Distribution {
            path: self.tree.settings.prefix_rpm.clone(),
            warnings,
        })
    }

    fn write_rock_packages(&self) -> Result<Vec<Distribution>> {
        let mut dirs = Vec::new();
        for package in self.shipped_packages() {
            let file = rock::write(self.tree, self.prefix, package)?;
            dirs.extend(file.parent().map(|dir| Distribution {
                path: dir.into(),
                warnings: Vec::new(),
            }));
        }
        Ok(dirs)
    }

    /// The selected packages that are installed and not disabled.
    fn shipped_packages(&self) -> impl Iterator<Item = &Package> {
        let selected = self.selected.iter().map(|id| &self.tree[*id]);
        selected.filter(|package| {
            !package.disabled && matches!(self.prefix.header(&package.name), Ok(Some(_)))
        })
    }
}
