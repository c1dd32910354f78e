//! Works out how a recipe's files must change to name another version.

use super::request::UpgradeRequest;
use crate::maintain::{recipe_files, version_text};
use crate::recipe::formats::{self, RecipeEdit, read_for_editing, rewrite_matches};
use crate::recipe::vars::Origin;
use crate::recipe::{Package, Tree, Var};
use anyhow::{Result, bail, ensure};

/// The variables in which a recipe may spell out its version.
const VERSIONED: [Var; 5] = [
    Var::VERSION,
    Var::URL,
    Var::URLS_GIT,
    Var::FNAME,
    Var::SUBDIR,
];

/// Matches a comment, so that nothing in it is taken for an assignment.
const COMMENT: &str = r"(?:^|[ \t])#[^\n]*";

/// Matches one shell word and its terminator. In `"${NAME:=word}"` the terminator is `}"`.
const WORD: &str = r#"(?:"[^"]*"|'[^']*'|[^\s;"'])*?(?:\}"|[\s;]|$)"#;

/// One edit for each file that changes.
pub fn work_out(tree: &Tree, request: &UpgradeRequest) -> Result<Vec<RecipeEdit>> {
    let package = request.package;
    let respell =
        |text: &str| version_text::replace(text, request.old_version, request.new_version);

    let recipe = tree.root.join(&package.file);
    if let Some(format) = formats::format_of(&recipe) {
        let edits = format.edit_version(&recipe, &respell)?;
        ensure!(!edits.is_empty(), "its recipe chooses its source by itself");
        return Ok(edits);
    }

    let names = variable_names(package)?.join("|");
    let assignment = format!(r"(?m-u){COMMENT}|\b(?:{names}):?=(?<text>{WORD})");

    let mut edits = Vec::new();
    for file in recipe_files::that_may_assign(tree, package) {
        let old = read_for_editing(&file)?;
        let content = rewrite_matches(&old, &assignment, &respell)?;
        if content != old {
            edits.push(RecipeEdit { file, content });
        }
    }
    Ok(edits)
}

/// The shell variables that give the package its [`VERSIONED`] values. They may be a parent's.
fn variable_names(package: &Package) -> Result<Vec<&str>> {
    let mut names = Vec::new();
    for value in VERSIONED.iter().filter_map(|var| package.vars.value(*var)) {
        match value.origin {
            Origin::Tree | Origin::VarsFile => names.push(value.name.as_str()),
            Origin::CommandLine | Origin::Environment => {
                bail!("{} is set outside the tree; unset it first", value.name)
            }
            Origin::BuiltIn | Origin::Derived => {}
        }
    }
    Ok(names)
}
