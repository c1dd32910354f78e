//! Packing lists: `plists/<package>.plist` names what a package is meant to install.
//! A line is a path or a shell pattern, in which `${VERSION}` and `${TARGET}` are replaced. `#` starts a comment,
//! and `@optional` before a line excuses its absence.

use crate::recipe::{Package, Tree, Var};
use crate::shell::pattern;
use crate::shell::pattern::Pattern;
use std::collections::BTreeSet;
use std::path::PathBuf;

pub fn path(tree: &Tree, package: &Package) -> PathBuf {
    tree.root
        .join("plists")
        .join(format!("{}.plist", package.name))
}

/// The files and links of a staging directory, as a list names them.
pub fn staged(stage: &crate::prefix::stage::Stage) -> BTreeSet<String> {
    stage
        .files()
        .map(|path| path.to_string_lossy().into_owned())
        .collect()
}

#[derive(Default)]
pub struct Difference<'a> {
    /// Lines that nothing matches.
    pub missing: Vec<&'a str>,
    /// Files that no line matches.
    pub unlisted: BTreeSet<String>,
}

fn is_remark(line: &str) -> bool {
    line.is_empty() || line.starts_with('#')
}

pub fn compare<'a>(list: &'a str, package: &Package, files: &BTreeSet<String>) -> Difference<'a> {
    let mut difference = Difference {
        missing: Vec::new(),
        unlisted: files.clone(),
    };
    for line in list.lines().map(str::trim).filter(|line| !is_remark(line)) {
        let text = line.strip_prefix("@optional ").unwrap_or(line).trim_start();
        let text = text
            .replace("${VERSION}", package.version())
            .replace("${TARGET}", package.vars.get(Var::TARGET));
        let matched: Vec<&String> = match files.get(&text) {
            Some(file) => vec![file],
            None if text.contains(['*', '?', '[', '\\']) => {
                let pattern = Pattern::new(&text);
                files.iter().filter(|file| pattern.matches(file)).collect()
            }
            None => Vec::new(),
        };
        if matched.is_empty() && !line.starts_with("@optional ") {
            difference.missing.push(line);
        }
        matched
            .into_iter()
            .for_each(|file| _ = difference.unlisted.remove(file));
    }
    difference
}

/// `list` without its stale lines, and with each new file at its sorted place. All else stays as it was written.
pub fn update(list: &str, package: &Package, files: &BTreeSet<String>) -> String {
    let difference = compare(list, package, files);
    let line_for = |file: &String| {
        if file.starts_with(['#', '@']) {
            format!("\\{file}")
        } else {
            pattern::escape(file)
        }
    };
    let (mut new, mut lines, mut remarks) = (
        difference.unlisted.iter().peekable(),
        Vec::new(),
        Vec::new(),
    );
    let mut at_head = true;
    for line in list
        .lines()
        .filter(|line| !difference.missing.contains(&line.trim()))
    {
        if is_remark(line.trim()) {
            // A comment stays with the line below it, unless it heads the file.
            if at_head { &mut lines } else { &mut remarks }.push(line.to_owned());
            continue;
        }
        at_head = false;
        lines.extend(
            std::iter::from_fn(|| new.next_if(|file| file.as_str() < line.trim())).map(line_for),
        );
        lines.append(&mut remarks);
        lines.push(line.to_owned());
    }
    lines
        .into_iter()
        .chain(new.map(line_for))
        .chain(remarks)
        .map(|line| line + "\n")
        .collect()
}
