//! `tarball`: a package's base directory and log, to send with a report of its failure.

use crate::error::PathContext;
use crate::fs;
use crate::recipe::source::patch_stem;
use crate::recipe::{Package, Tree};
use crate::stop;
use anyhow::{Result, ensure};
use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;

pub fn write(tree: &Tree, package: &Package) -> Result<PathBuf> {
    let (settings, base) = (&tree.settings, package.vars.base_dir());
    ensure!(
        base.is_dir(),
        "{}: {} does not exist; build the package first",
        package.name,
        base.display()
    );
    let stem = patch_stem(&package.name, &package.vars).replace('/', "_");
    let path = settings.prefix.join(format!(
        "{stem}@{}-{}.tbz2",
        settings.host_name,
        tree.scope.get("BUILD_DATE_START")
    ));
    let below = fs::find(base, |_, kind| !kind.is_socket())?
        .into_iter()
        .map(|file| base.join(file));
    let files = [settings.store.package_log(&package.name), base.into()]
        .into_iter()
        .filter(|file| file.exists())
        .chain(below);
    fs::replace_with(&path, |file| {
        let mut tar = tar::Builder::new(bzip2::write::BzEncoder::new(
            file,
            bzip2::Compression::default(),
        ));
        tar.follow_symlinks(false);
        for file in files {
            stop::checkpoint()?;
            tar.append_path_with_name(&file, file.strip_prefix(&settings.work_dir)?)
                .at("pack", &file)?;
        }
        tar.into_inner()?.finish()?;
        Ok(())
    })?;
    Ok(path)
}
