//! Root file systems, which a plain user makes from the records.
//!
//! One `file_tree` describes the system, and each of the `formats` is written from it. It starts
//! as the `skeleton`. `packages` adds the files of the packages that `selection` chooses; then come
//! `accounts`, `devices`, the `overlay`, the compiler's libraries in `runtime`, and the `hook`.
//!
//! `settings` reads the build variables, `sizes` sums up the result, and `tool` runs other
//! programs. All is put together in a `scratch` directory, so a failure leaves the last image.

mod accounts;
mod devices;
pub(super) mod file_tree;
pub(super) mod formats;
mod hook;
mod overlay;
mod packages;
mod runtime;
pub(super) mod scratch;
pub(super) mod selection;
mod settings;
mod sizes;
mod skeleton;
mod tool;

pub use formats::ImageFormat;
pub(super) use settings::images_dir;
pub use sizes::ImageSizes;

use super::timestamp::timestamp;
use crate::error::{PathContext, usage};
use crate::prefix::Prefix;
use crate::process::Env;
use crate::recipe::{Package, Tree};
use crate::text;
use crate::triplet::TargetMachine;
use accounts::Accounts;
use anyhow::{Result, bail, ensure};
use file_tree::FileTree;
use formats::ImageWriter;
use packages::PackageFiles;
use scratch::Scratch;
use settings::ImageSettings;
use std::path::PathBuf;

/// The most missing libraries and interpreters that an error names.
const SHOWN_LACKS: usize = 20;

/// The images that have been written.
pub struct Images {
    pub paths: Vec<PathBuf>,
    pub warnings: Vec<String>,
    /// One line with the images' sizes and the largest packages.
    pub summary: String,
}

/// Checks the target, the settings and the format's tools, before anything is built.
pub fn check_request(tree: &Tree, format: ImageFormat) -> Result<()> {
    let target = &tree.settings.target;
    if TargetMachine::from_triplet(target).has_pe_programs() {
        return Err(usage(format!(
            "{target} has no root file system; use -D zipdist"
        )));
    }

    ImageSettings::of(tree)?;
    selection::named_packages(tree)?;
    for tool in format.tools() {
        tool.command(&tree.base_env())?;
    }
    Ok(())
}

pub fn write(tree: &Tree, prefix: &Prefix, env: &Env, formats: &[ImageFormat]) -> Result<Images> {
    let settings = ImageSettings::of(tree)?;
    let dir = images_dir(&tree.settings);
    let scratch = Scratch::inside(&dir)?;

    let mut warnings = Vec::new();
    let mut root = assemble(tree, prefix, &settings, &scratch, &mut warnings)?;
    let mut lacks = runtime::complete(tree, &mut root)?;
    if !settings.hook.is_empty() {
        root = hook::run(&settings.hook, &root, tree, env, &scratch)?;
        lacks = runtime::complete(tree, &mut root)?;
    }
    refuse_if_lacking(&Vec::from_iter(lacks.errors))?;
    warnings.extend(lacks.warnings);

    let members = root.members();
    let writer = ImageWriter {
        members: &members,
        time: timestamp(),
        target: &tree.settings.target,
        ext4_size: settings.size,
        env,
        scratch: &scratch,
    };
    for format in formats {
        writer.write(*format)?;
    }

    let sizes = ImageSizes::of(&members);
    let mut summary = sizes.summary();
    let mut paths = Vec::new();
    for format in formats {
        let path = scratch.publish(format.file_name(), &dir)?;
        if path.is_file() {
            let size = text::size(path.metadata().at("read", &path)?.len());
            summary += &format!("; {} {size}", format.file_name());
        }
        paths.push(path);
    }
    sizes.save(&tree.settings)?;

    Ok(Images {
        paths,
        warnings,
        summary,
    })
}

/// Puts together the file list from packages, users, devices and overlays.
fn assemble(
    tree: &Tree,
    prefix: &Prefix,
    settings: &ImageSettings,
    scratch: &Scratch,
    warnings: &mut Vec<String>,
) -> Result<FileTree> {
    let headers = selection::image_packages(tree, prefix)?;
    ensure!(
        !headers.is_empty(),
        "no package for the target is installed"
    );
    let recipes = headers.iter().filter_map(|it| tree.packages.get(&it.name));
    let recipes: Vec<&Package> = recipes.collect();

    let mut root = skeleton::new_root()?;
    let mut files = PackageFiles {
        tree,
        prefix,
        root: &mut root,
        warnings,
    };
    let owners = files.add(&headers)?;

    let accounts = Accounts::add_to(&mut root, &recipes, scratch)?;
    packages::set_owners(&mut root, &owners, &accounts)?;
    devices::add_to(&mut root, &recipes)?;
    for dir in &settings.overlays {
        overlay::add_to(&mut root, dir)?;
    }
    Ok(root)
}

fn refuse_if_lacking(lacks: &[String]) -> Result<()> {
    if lacks.is_empty() {
        return Ok(());
    }

    let mut list = String::new();
    for lack in lacks.iter().take(SHOWN_LACKS) {
        list += &format!("\n  {lack}");
    }
    if lacks.len() > SHOWN_LACKS {
        list += &format!("\n  and {} more", lacks.len() - SHOWN_LACKS);
    }
    bail!(
        "the image lacks what its files need; add that to DEPENDS, IMAGE_PACKAGES or \
         IMAGE_OVERLAY, or remove the files in IMAGE_HOOK:{list}"
    )
}
