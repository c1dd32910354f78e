//! Makes the import library through which programs link to one of midipix's shared objects.

use crate::object_file::Binary;
use crate::recipe::Var;
use crate::steps::context::StepContext;
use crate::{fs, stop};
use anyhow::Result;
use std::path::Path;
use tempfile::NamedTempFile;

const SUFFIX: &str = ".lib.a";

/// Creates `libz.1.lib.a` for `libz.so.1`, and links `libz.lib.a` to the last such library. A file
/// that is not named like a shared object is skipped.
pub fn create(context: &mut StepContext, object: &Path) -> Result<()> {
    let object_name = fs::file_name(object);
    let Some((stem, version)) = stem_and_version(&object_name) else {
        return Ok(());
    };
    if fs::resolve(object) == Path::new("/dev/null") {
        return Ok(());
    }

    let dir = object.parent().unwrap_or(object);
    let library_name = format!("{stem}{version}{SUFFIX}");
    if fs::lstat(&dir.join(&library_name)).is_none() {
        generate(context, dir, &object_name, &library_name)?;
    }

    link_to_last_version(dir, stem)
}

/// Whether the file is named like a shared object.
pub fn is_shared_object(path: &Path) -> bool {
    stem_and_version(&fs::file_name(path)).is_some()
}

/// `libz` and `.1` for `libz.so.1`.
fn stem_and_version(name: &str) -> Option<(&str, &str)> {
    let (stem, version) = name.rsplit_once(".so")?;
    (stem.starts_with("lib") && is_version(version)).then_some((stem, version))
}

/// Whether the text is like `.1.2`, or is empty.
fn is_version(text: &str) -> bool {
    text.chars().all(|c| c == '.' || c.is_ascii_digit())
}

/// `perk` lists the symbols that the object exports, and `mdso` makes a library from that list.
fn generate(context: &mut StepContext, dir: &Path, object: &str, library: &str) -> Result<()> {
    let symbols = NamedTempFile::new_in(context.vars.base_dir())?;
    fs::write(symbols.path(), exports(context, dir, object)?)?;

    let target = context.vars.get(Var::TARGET);
    let mut mdso = context
        .command_in(format!("{target}-mdso"), dir)
        .args(["-i", library, "-n", object, "-"]);
    mdso.stdin = Some(symbols.path().into());
    context.run(mdso)
}

/// The symbols that the object exports, as `perk` lists them. `perk` refuses a linker script or an
/// empty file, which gets an empty list as in midipix_build.
fn exports(context: &StepContext, dir: &Path, object: &str) -> Result<Vec<u8>> {
    let perk = context.command_in("perk", dir).args(["-e", object]);
    let is_pe = || Binary::read(&dir.join(object)).is_some_and(|file| file.is_for_windows());

    match perk.read(context.log) {
        Err(_) if !is_pe() => {
            stop::checkpoint()?;
            Ok(Vec::new())
        }
        listed => listed,
    }
}

fn link_to_last_version(dir: &Path, stem: &str) -> Result<()> {
    let before_first_dot = stem.split('.').next().unwrap_or_default();
    let start = format!("{before_first_dot}.");

    let mut last_version = None;
    for path in fs::list(dir)? {
        let name = fs::file_name(&path);
        if let Some(rest) = name.strip_prefix(&start)
            && rest.ends_with(SUFFIX)
        {
            last_version = Some(name);
        }
    }

    let link_name = format!("{stem}{SUFFIX}");
    if let Some(library) = last_version
        && library != link_name
    {
        fs::symlink(Path::new(&library), &dir.join(link_name))?;
    }
    Ok(())
}
