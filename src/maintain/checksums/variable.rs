//! Writes a digest into the shell file that sets, or should set, a package's `SHA256SUM`.

use crate::maintain::recipe_files;
use crate::recipe::formats::{RecipeEdit, read_for_editing};
use crate::recipe::names::package_layer;
use crate::recipe::{Package, Tree, Var};
use anyhow::{Context, Result, bail};
use regex::bytes::{Captures, Regex};

/// Matches the value of an assignment.
const ANY_VALUE: &str = r#"[^"'}\s;]*"#;

/// Changes the assignment of the digest or, if there is none, adds one above that of the URL.
/// `None` if the package has this digest already.
pub fn edit(tree: &Tree, package: &Package, digest: &str) -> Result<Option<RecipeEdit>> {
    let old_digest = package.vars.get(Var::SHA256SUM).trim();
    if old_digest.eq_ignore_ascii_case(digest) {
        return Ok(None);
    }

    let url_variable = &package.vars.value(Var::URL).context("it has no URL")?.name;
    let variable = digest_variable(package, url_variable);
    let files = recipe_files::that_may_assign(tree, package);

    // A recipe may pin another release for another target, so the digest in use is sought first.
    let mut old_values = vec![ANY_VALUE.to_owned()];
    if !old_digest.is_empty() {
        old_values.insert(0, regex::escape(old_digest));
    }
    for old_value in old_values {
        let assignment = assignment_pattern(&variable, &old_value)?;
        for file in files.iter().cloned() {
            let old = read_for_editing(&file)?;
            if assignment.is_match(&old) {
                let replacement = format!("${{1}}{digest}");
                let content = assignment.replace_all(&old, replacement.as_bytes()).into();
                return Ok(Some(RecipeEdit { file, content }));
            }
        }
    }

    let url_line = line_pattern(url_variable)?;
    for file in files {
        let old = read_for_editing(&file)?;
        if let Some(found) = url_line.captures(&old) {
            let content = insert_above(&old, &found, &variable, digest);
            return Ok(Some(RecipeEdit { file, content }));
        }
    }

    bail!("no file assigns {url_variable} by that name; set {variable}={digest} yourself")
}

/// The name of the variable that gets the digest. That is the package's own `SHA256SUM` if it is
/// set, and otherwise the one beside the URL's variable, which may be a parent's.
fn digest_variable(package: &Package, url_variable: &str) -> String {
    let own_prefix = package_layer(&package.name) + "_";
    match package.vars.value(Var::SHA256SUM) {
        Some(value) if value.name.starts_with(&own_prefix) => value.name.clone(),
        _ => format!("{}SHA256SUM", url_variable.trim_end_matches("URL")),
    }
}

/// Matches `NAME=value` and `${NAME:=value}` outside comments. The group is all before the value.
fn assignment_pattern(variable: &str, value: &str) -> Result<Regex> {
    let pattern = format!(r#"(?m-u)^([^#\n]*\b{variable}:?=["']?){value}"#);
    Ok(Regex::new(&pattern)?)
}

/// Matches a whole line that assigns the variable, and captures its style.
fn line_pattern(variable: &str) -> Result<Regex> {
    let start = r"(?m-u)^(?:\xEF\xBB\xBF)?(?<indent>[ \t]*)";
    let pattern = format!(r"{start}[^#\n]*\b{variable}(?<colon>:?)=[^\r\n]*(?<return>\r?)");
    Ok(Regex::new(&pattern)?)
}

/// Adds an assignment above a match of [`line_pattern`], with the same indent, form and line end.
fn insert_above(content: &[u8], line: &Captures, variable: &str, value: &str) -> Vec<u8> {
    let assignment = if line["colon"].is_empty() {
        format!("{variable}={value}")
    } else {
        format!(": \"${{{variable}:={value}}}\"")
    };

    // The match may begin with a byte-order mark, which must stay first.
    let indent = line.name("indent").expect("the group always takes part");
    let (before, after) = content.split_at(indent.start());
    let new_line = [
        indent.as_bytes(),
        assignment.as_bytes(),
        &line["return"],
        b"\n",
    ];
    [before, &new_line.concat(), after].concat()
}
