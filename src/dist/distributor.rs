//! Decides which distributions a build makes and of which packages, and reports their warnings.

use super::kind::DistKind;
use super::target_files::Distribution;
use super::{image, legal, minipix, rock, rpm, sdk, zip};
use crate::named::Named;
use crate::prefix::Prefix;
use crate::process::Env;
use crate::recipe::{Package, PackageId, Tree};
use crate::report::{Reporter, Tag};
use crate::source::http::NetworkMode;
use crate::state::StatusChecker;
use anyhow::{Context, Result};
use std::path::PathBuf;

/// Makes the distributions at the end of a build.
pub struct Distributor<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub reporter: &'a Reporter,
    pub checker: &'a StatusChecker<'a>,
    pub env: &'a Env,
    /// How a source may be fetched that the download cache lacks.
    pub network: NetworkMode,
    /// The packages of the build, whether or not they needed work.
    pub selected: &'a [PackageId],
    pub build_succeeded: bool,
}

/// Fails for a missing tool or a bad setting, so that the user learns of it before the build.
pub fn check_request(tree: &Tree, kinds: &[DistKind]) -> Result<()> {
    for kind in kinds {
        if let Some(format) = kind.image_format() {
            image::check_request(tree, format).with_context(|| format!("-D {}", kind.name()))?;
        }
        if *kind == DistKind::Legal {
            image::selection::named_packages(tree).context("-D legal")?;
        }
    }
    Ok(())
}

impl Distributor<'_> {
    /// Writes the distributions, and returns their paths.
    pub fn write(&self, kinds: &[DistKind]) -> Result<Vec<PathBuf>> {
        let mut kinds = kinds.to_vec();
        if !self.build_succeeded && kinds.iter().any(|kind| kind.holds_many_packages()) {
            self.reporter
                .warn(None, "no distribution is made of an incomplete build");
            kinds.retain(|kind| !kind.holds_many_packages());
        }

        let mut paths = self.write_images(&kinds)?;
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
            DistKind::Sdk => Ok(vec![sdk::write(self.tree, self.prefix).context("sdk")?]),
            DistKind::Legal => {
                let collected = legal::write(self.tree, self.prefix, self.checker, self.network);
                Ok(vec![collected.context("legal")?])
            }
            // `write_images` writes all image formats together.
            DistKind::Rootfs
            | DistKind::Cpio
            | DistKind::Squashfs
            | DistKind::Ext4
            | DistKind::Oci => Ok(Vec::new()),
        }
    }

    fn write_images(&self, kinds: &[DistKind]) -> Result<Vec<PathBuf>> {
        let formats: Vec<_> = kinds
            .iter()
            .filter_map(|kind| kind.image_format())
            .collect();
        if formats.is_empty() {
            return Ok(Vec::new());
        }

        let images = image::write(self.tree, self.prefix, self.env, &formats);
        let images = images.context("no image is written")?;
        for warning in images.warnings {
            self.reporter.warn(None, format!("image: {warning}"));
        }
        self.reporter
            .note(Tag::Info, None, format!("image: {}", images.summary));
        Ok(images.paths)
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
