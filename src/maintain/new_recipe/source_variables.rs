//! The lines of a new recipe that say where its source is.

use super::fetch::UnpackedSource;
use super::naming::{PackageNaming, archive_stem};
use super::recipe_line::RecipeLine;
use crate::recipe::Var;
use crate::{digest, shell};
use anyhow::Result;

/// Leaves out each variable whose default is right.
pub fn lines(source: &UnpackedSource, naming: &PackageNaming) -> Result<Vec<RecipeLine>> {
    let line = |var, value: &str| RecipeLine::new(var, quote_with_version(value, naming));

    let mut lines = Vec::new();
    if !naming.version.is_empty() {
        lines.push(RecipeLine::new(Var::VERSION, shell::quote(&naming.version)));
    }
    for var in [Var::URL, Var::URLS_GIT] {
        if source.vars.has(var) {
            lines.push(line(var, source.vars.get(var)));
        }
    }

    let Some(archive) = &source.archive else {
        return Ok(lines);
    };
    lines.push(RecipeLine::new(Var::SHA256SUM, digest::of_file(archive)?));

    let file_name = source.file_name();
    if !source.vars.get(Var::URL).ends_with(file_name) {
        lines.push(line(Var::FNAME, file_name));
    }
    if let Some(top_dir) = source.top_dir_name()
        && top_dir != archive_stem(file_name)
    {
        lines.push(line(Var::SUBDIR, &top_dir));
    }
    Ok(lines)
}

/// Quotes a value for the shell. Wherever the version stands in it, its variable takes its place,
/// so that an upgrade changes one line.
fn quote_with_version(value: &str, naming: &PackageNaming) -> String {
    if naming.version.is_empty() {
        return shell::quote(value).into_owned();
    }

    let mut parts = Vec::new();
    for part in value.split(&naming.version) {
        if part.is_empty() {
            parts.push(part.into());
        } else {
            parts.push(shell::quote(part));
        }
    }
    parts.join(&format!("${{{}}}", naming.variable(Var::VERSION)))
}
