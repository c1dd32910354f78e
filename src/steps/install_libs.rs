//! `install_libs`: removes libtool's link-time archives and Perl's install log, gives midipix's
//! shared objects their import libraries, and adapts the files to a `TARGET_PREFIX`.

use super::context::StepContext;
use super::staging::fold_prefix::fold_prefix;
use super::staging::{import_library, libtool, pkg_config, target_prefix};
use crate::compat::Compat;
use crate::fs;
use crate::recipe::{BuildType, Step, Var};
use anyhow::Result;

/// Perl's install log. Every module stages its own copy, with the date of the install.
const PERL_INSTALL_LOG: &str = "perllocal.pod";

pub fn run(context: &mut StepContext) -> Result<()> {
    fold_prefix(context)?;
    let package = context.package;
    let stage = context.vars.path(Var::DESTDIR);

    remove_unwanted_files(context)?;

    // Fixes the `.pc` files of a recipe with its own build script, which skips `install_files`.
    if package.has_source_list() && !package.steps.contains(Step::InstallFiles) {
        pkg_config::fix_paths(context, &fs::find(&stage, |_, kind| kind.is_file())?)?;
    }

    if context.vars.build_type() != BuildType::Host
        && Compat::target_needs_import_libraries(context.vars.get(Var::TARGET))
    {
        let objects = fs::find(&stage, |path, kind| {
            !kind.is_dir() && import_library::is_shared_object(path)
        })?;
        for object in objects {
            import_library::create(context, &stage.join(object))?;
        }
    }
    target_prefix::adapt_files(context)
}

/// Removes libtool's link-time archives and Perl's install log.
fn remove_unwanted_files(context: &StepContext) -> Result<()> {
    let stage = context.vars.path(Var::DESTDIR);
    let compat = context.package.compat;
    let purges_archives = !context.vars.flag(Var::NO_PURGE_LA_FILES);

    // Collects all files before removing any, since one archive may be a link to another.
    let mut unwanted = Vec::new();
    for file in fs::find(&stage, |_, kind| !kind.is_dir())? {
        let is_unwanted = if libtool::has_archive_name(&file) {
            purges_archives
                && (compat.removes_every_la_file() || libtool::is_for_linking(&stage.join(&file))?)
        } else {
            file.ends_with(PERL_INSTALL_LOG) && compat.drops_perls_install_log()
        };
        if is_unwanted {
            unwanted.push(stage.join(file));
        }
    }
    unwanted.iter().try_for_each(|file| fs::remove(file))
}
