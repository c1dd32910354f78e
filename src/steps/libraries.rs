//! `install_libs`: purges libtool archives, and gives midipix's shared objects their import libraries.

use super::{StepContext, stage};
use crate::fs;
use crate::process::Command;
use crate::recipe::{BuildType, Step, Var};
use anyhow::Result;
use std::path::Path;

pub fn finish(context: &mut StepContext) -> Result<()> {
    stage::fold_prefix(context)?;
    let (vars, folder) = (&context.vars, context.vars.path(Var::DESTDIR));
    let purges = !vars.flag(Var::NO_PURGE_LA_FILES);
    let imports =
        vars.build_type() != BuildType::Host && vars.get(Var::TARGET).ends_with("-midipix");
    let fixes =
        context.package.has_source_list() && !context.package.steps.contains(Step::InstallFiles);
    let ends = |path: &Path, end: &str| path.extension().is_some_and(|found| found == end);
    let wanted = |path: &Path| {
        purges && ends(path, "la")
            || fixes && ends(path, "pc")
            || imports && fs::file_name(path).contains(".so")
    };
    for path in fs::find(&folder, |path, kind| !kind.is_dir() && wanted(path))?
        .iter()
        .map(|path| folder.join(path))
    {
        if ends(&path, "la") {
            fs::remove(&path)?;
        } else if !ends(&path, "pc") {
            import_library(context, &path)?;
        } else if !path.is_symlink() {
            stage::fix_pkg_config(context, &path)?;
        }
    }
    Ok(())
}

/// `libz.so.1` gets `libz.1.lib.a`, and `libz.lib.a` becomes a link to the last such name.
fn import_library(context: &mut StepContext, object: &Path) -> Result<()> {
    let (name, folder) = (fs::file_name(object), object.parent().unwrap_or(object));
    let is_version = |text: &str| {
        text.bytes()
            .all(|byte| byte == b'.' || byte.is_ascii_digit())
    };
    let Some((stem, version)) = name
        .rsplit_once(".so")
        .filter(|(stem, version)| stem.starts_with("lib") && is_version(version))
    else {
        return Ok(());
    };
    if fs::resolve(object) == Path::new("/dev/null") {
        return Ok(());
    }
    let library = format!("{stem}{version}.lib.a");
    if fs::lstat(&folder.join(&library)).is_none() {
        let symbols = tempfile::NamedTempFile::new_in(context.vars.base_dir())?;
        fs::write(
            symbols.path(),
            context
                .command_in("perk", folder)
                .args(["-e", &name])
                .read(context.log)?,
        )?;
        let mdso = context
            .command_in(format!("{}-mdso", context.vars.get(Var::TARGET)), folder)
            .args(["-i", &library, "-n", &name, "-"]);
        context.run(Command {
            stdin: Some(symbols.path().into()),
            ..mdso
        })?;
    }
    let (plain, start) = (
        format!("{stem}.lib.a"),
        format!("{}.", stem.split('.').next().unwrap_or_default()),
    );
    let is_versioned = |name: &String| {
        name.strip_prefix(&start)
            .is_some_and(|rest| rest.ends_with(".lib.a"))
    };
    match fs::list(folder)?
        .iter()
        .map(|path| fs::file_name(path))
        .rfind(is_versioned)
    {
        Some(last) if last != plain => fs::symlink(last.as_ref(), &folder.join(plain)),
        _ => Ok(()),
    }
}
