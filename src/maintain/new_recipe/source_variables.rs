//! The lines of a new recipe that say where its source is.

use super::build_system::{BuildMethod, ChosenBuild};
use super::draft::Draft;
use super::fetch::UnpackedSource;
use super::naming::PackageNaming;
use crate::maintain::version_text::{self, archive_stem};
use crate::recipe::Var;
use crate::{digest, shell, urls};
use anyhow::Result;
use std::path::Path;

/// Adds the source's variables to the draft, except where the default is right.
pub fn add(
    draft: &mut Draft,
    source: &UnpackedSource,
    build: Option<&ChosenBuild>,
    naming: &PackageNaming,
) -> Result<()> {
    if naming.version.is_empty() {
        draft.todo("set VERSION: the source does not tell it");
    } else {
        draft.set(Var::VERSION, &naming.version);
    }

    let subfolder = build.and_then(folder_to_take_as_source);
    let values = if let Some(archive) = &source.archive {
        archive_values(source, archive, subfolder)?
    } else if source.vars.has(Var::URLS_GIT) {
        repository_values(source, subfolder)
    } else {
        vec![(Var::URL, joined(source.vars.get(Var::URL), subfolder))]
    };

    for (var, value) in values {
        if var == Var::SHA256SUM {
            draft.set(var, &value);
        } else {
            draft.set_code(var, quote_with_version(&value, naming));
        }
    }
    Ok(())
}

/// The subfolder to use as the source's top, if the build has a configure script there. The other
/// build systems have a variable for a subfolder.
fn folder_to_take_as_source(build: &ChosenBuild) -> Option<&Path> {
    let has_variable = matches!(
        build.method,
        BuildMethod::CMake | BuildMethod::Meson | BuildMethod::Make
    );
    (build.is_in_subfolder() && !has_variable).then_some(&build.folder)
}

fn archive_values(
    source: &UnpackedSource,
    archive: &Path,
    subfolder: Option<&Path>,
) -> Result<Vec<(Var, String)>> {
    let url = source.vars.get(Var::URL);
    let file_name = source.file_name();

    let mut values = vec![
        (Var::URL, url.to_owned()),
        (Var::SHA256SUM, digest::of_file(archive)?),
    ];
    if urls::last_segment(url) != file_name {
        values.push((Var::FNAME, file_name.to_owned()));
    }

    let subdir = joined(&source.top_dir_name().unwrap_or_default(), subfolder);
    if !subdir.is_empty() && subdir != archive_stem(file_name) {
        values.push((Var::SUBDIR, subdir));
    }
    Ok(values)
}

fn repository_values(source: &UnpackedSource, subfolder: Option<&Path>) -> Vec<(Var, String)> {
    let mut values = vec![(Var::URLS_GIT, source.vars.get(Var::URLS_GIT).to_owned())];
    if subfolder.is_some() {
        values.push((Var::SUBDIR, joined(source.vars.get(Var::SUBDIR), subfolder)));
    }
    values
}

fn joined(folder: &str, subfolder: Option<&Path>) -> String {
    match subfolder {
        Some(subfolder) => Path::new(folder).join(subfolder).display().to_string(),
        None => folder.to_owned(),
    }
}

/// Quotes a value for the shell, and replaces the version in it with the version's variable. An
/// upgrade then changes one line. Other spellings of the version are kept.
fn quote_with_version(value: &str, naming: &PackageNaming) -> String {
    let quote = |text: &str| match text {
        "" => String::new(),
        _ => shell::quote(text).into_owned(),
    };

    let mut code = String::new();
    let mut quoted_up_to = 0;
    for mention in version_text::mentions(value, &naming.version) {
        if mention.separator == '.' {
            code += &quote(&value[quoted_up_to..mention.range.start]);
            code += &format!("${{{}}}", naming.variable(Var::VERSION));
            quoted_up_to = mention.range.end;
        }
    }
    code + &quote(&value[quoted_up_to..])
}
