//! `install_libs`: removes libtool archives, gives midipix's shared objects their import
//! libraries, and adapts the files to a `TARGET_PREFIX`.

use super::context::StepContext;
use super::staging::fold_prefix::fold_prefix;
use super::staging::{import_library, pkg_config, target_prefix};
use crate::compat::Compat;
use crate::fs;
use crate::recipe::{BuildType, Step, Var};
use anyhow::Result;
use std::path::{Path, PathBuf};

pub fn run(context: &mut StepContext) -> Result<()> {
    fold_prefix(context)?;

    for file in files_to_handle(context)? {
        if is_libtool_archive(&file) {
            fs::remove(&file)?;
        } else if pkg_config::is_pc_file(&file) {
            if !file.is_symlink() {
                pkg_config::fix_paths(context, &file)?;
            }
        } else {
            import_library::create(context, &file)?;
        }
    }
    target_prefix::adapt_files(context)
}

/// The staged libtool archives, pkg-config files and shared objects that need something done.
fn files_to_handle(context: &StepContext) -> Result<Vec<PathBuf>> {
    let package = context.package;
    let vars = &context.vars;

    let removes_archives = !vars.flag(Var::NO_PURGE_LA_FILES);
    // Fixing them is the job of `install_files`, but a recipe with its own script has no such step.
    let fixes_pc_files = package.has_source_list() && !package.steps.contains(Step::InstallFiles);
    let makes_import_libraries = vars.build_type() != BuildType::Host
        && Compat::target_needs_import_libraries(vars.get(Var::TARGET));

    let is_wanted = |path: &Path| {
        (removes_archives && is_libtool_archive(path))
            || (fixes_pc_files && pkg_config::is_pc_file(path))
            || (makes_import_libraries && import_library::is_shared_object(path))
    };

    let stage = vars.path(Var::DESTDIR);
    let found = fs::find(&stage, |path, kind| !kind.is_dir() && is_wanted(path))?;
    Ok(found.iter().map(|path| stage.join(path)).collect())
}

fn is_libtool_archive(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "la")
}
