//! Packing lists: `plists/<package>.plist` names what a package is meant to install.
//!
//! A line is a path or a shell pattern, in which `${VERSION}` and `${TARGET}` are replaced. `#`
//! starts a comment, and `@optional` before a line excuses its absence.

use super::accepted::CheckName;
use super::stage_check::{StageFinding, StagedFiles};
use crate::prefix::stage::Stage;
use crate::recipe::{Package, Tree, Var};
use crate::shell::pattern::{self, Pattern};
use crate::text;
use anyhow::Result;
use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;

const CHECK: CheckName = CheckName::PackingList;
const OPTIONAL: &str = "@optional ";

/// Compares the files in `DESTDIR` with the package's packing list, if it has one.
pub fn check(subject: &StagedFiles) -> Result<Vec<StageFinding>> {
    let path = path(subject.tree, subject.package);
    if !path.is_file() {
        return Ok(Vec::new());
    }

    let list = text::read(&path)?;
    let files = staged(&subject.stages[0]);
    let mut difference = compare(&list, &ListVariables::of(subject.package), &files);
    let accepted = &subject.accepted;
    difference.missing.retain(|line| !accepted.has(CHECK, line));
    difference
        .unlisted
        .retain(|file| !accepted.has(CHECK, file));

    let mut parts = Vec::new();
    if !difference.missing.is_empty() {
        let lines = text::some_of(difference.missing);
        parts.push(format!("not installed: {lines}"));
    }
    if !difference.unlisted.is_empty() {
        let files = text::some_of(difference.unlisted);
        parts.push(format!("not listed: {files}"));
    }
    if parts.is_empty() {
        return Ok(Vec::new());
    }

    let parts = parts.join("; ");
    let path = path.display();
    Ok(vec![StageFinding {
        check: CHECK,
        message: format!(
            "differs from its packing list {path}; {parts}; `update-plist` rewrites the list"
        ),
        subject: None,
    }])
}

/// Where the package's packing list is, or would be.
pub fn path(tree: &Tree, package: &Package) -> PathBuf {
    let file_name = format!("{}.plist", package.name);
    tree.root.join("plists").join(file_name)
}

/// The files and links of a staging directory, as a list names them.
pub fn staged(stage: &Stage) -> BTreeSet<String> {
    stage
        .files()
        .map(|path| path.to_string_lossy().into_owned())
        .collect()
}

/// The values of the variables that a list may use.
pub struct ListVariables<'a> {
    version: &'a str,
    target: &'a str,
}

impl<'a> ListVariables<'a> {
    pub fn of(package: &'a Package) -> Self {
        Self {
            version: package.version(),
            target: package.vars.get(Var::TARGET),
        }
    }
}

/// How a package's files differ from its packing list.
struct ListDifference<'a> {
    /// Lines that nothing matches.
    missing: Vec<&'a str>,
    /// Files that no line matches.
    unlisted: BTreeSet<String>,
}

fn compare<'a>(
    list: &'a str,
    variables: &ListVariables,
    files: &BTreeSet<String>,
) -> ListDifference<'a> {
    let mut missing = Vec::new();
    let mut unlisted = files.clone();
    for line in list.lines().map(str::trim) {
        if is_comment_or_blank(line) {
            continue;
        }

        let matched = files_matching(line, variables, files);
        if matched.is_empty() && !line.starts_with(OPTIONAL) {
            missing.push(line);
        }
        for file in matched {
            unlisted.remove(file);
        }
    }
    ListDifference { missing, unlisted }
}

/// `list` without its stale lines, and with each new file at its sorted place. All else stays as
/// it was written.
pub fn update(list: &str, variables: &ListVariables, files: &BTreeSet<String>) -> String {
    let difference = compare(list, variables, files);
    let stale_lines: HashSet<&str> = difference.missing.into_iter().collect();
    let mut new_files = difference.unlisted.iter().peekable();

    let mut lines = Vec::new();
    // A comment stays with the line below it, unless it heads the file.
    let mut pending_comments = Vec::new();
    let mut is_in_heading = true;
    for line in list.lines() {
        let trimmed = line.trim();
        if stale_lines.contains(trimmed) {
            continue;
        }

        if !is_comment_or_blank(trimmed) {
            is_in_heading = false;
            while let Some(file) = new_files.next_if(|file| file.as_str() < trimmed) {
                lines.push(line_for(file));
            }
            lines.append(&mut pending_comments);
            lines.push(line.to_owned());
        } else if is_in_heading {
            lines.push(line.to_owned());
        } else {
            pending_comments.push(line.to_owned());
        }
    }

    lines.extend(new_files.map(|file| line_for(file)));
    lines.append(&mut pending_comments);
    lines.into_iter().map(|line| line + "\n").collect()
}

fn is_comment_or_blank(line: &str) -> bool {
    line.is_empty() || line.starts_with('#')
}

/// The files that a line of the list matches. If a file has exactly that name, the line is not read
/// as a pattern.
fn files_matching<'a>(
    line: &str,
    variables: &ListVariables,
    files: &'a BTreeSet<String>,
) -> Vec<&'a String> {
    let written = line.strip_prefix(OPTIONAL).unwrap_or(line).trim_start();
    let expanded = written
        .replace("${VERSION}", variables.version)
        .replace("${TARGET}", variables.target);

    if let Some(file) = files.get(&expanded) {
        return vec![file];
    }
    if !expanded.contains(['*', '?', '[', '\\']) {
        return Vec::new();
    }
    let pattern = Pattern::new(&expanded);
    files.iter().filter(|file| pattern.matches(file)).collect()
}

/// The line that matches this file and no other.
fn line_for(file: &str) -> String {
    if file.starts_with(['#', '@']) {
        format!("\\{file}")
    } else {
        pattern::escape(file)
    }
}

#[cfg(test)]
mod tests {
    use super::{ListVariables, compare, update};
    use std::collections::BTreeSet;

    const VARIABLES: ListVariables = ListVariables {
        version: "1.0",
        target: "arm",
    };

    fn files(names: &str) -> BTreeSet<String> {
        names.split(' ').map(String::from).collect()
    }

    #[test]
    fn a_line_is_a_name_or_a_pattern_with_variables() {
        let list = "# all\nbin/[\nbin/${TARGET}-a\nlib/*.so.${VERSION}\n@optional doc\ngone\n";
        let installed = files("bin/[ bin/arm-a lib/a.so.1.0 lib/b.so.1.0 lib/c.so.2");

        let difference = compare(list, &VARIABLES, &installed);
        assert_eq!(difference.missing, ["gone"]);
        assert_eq!(difference.unlisted, files("lib/c.so.2"));
    }

    #[test]
    fn an_update_keeps_comments_with_their_lines_and_patterns_as_they_are() {
        let list = "# heading\nb\ngone\n# libraries\nlib/*\n";
        let updated = update(list, &VARIABLES, &files("a b c lib/x z"));
        assert_eq!(updated, "# heading\na\nb\nc\n# libraries\nlib/*\nz\n");
    }

    #[test]
    fn a_written_list_matches_files_with_any_name() {
        let installed = files("#a @optional a* b[1] c\\d");
        let list = update("", &VARIABLES, &installed);

        let difference = compare(&list, &VARIABLES, &installed);
        assert!(
            difference.missing.is_empty() && difference.unlisted.is_empty(),
            "{list}"
        );
    }
}
