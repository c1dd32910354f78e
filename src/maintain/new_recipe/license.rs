//! Names a source's licence, as an SPDX expression.

use super::build_system::{BuildMethod, ChosenBuild};
use super::calls::calls;
use super::draft::Draft;
use super::license_texts::{self, is_gnu};
use super::source_files::{FilePurpose, SourceFiles, depth, purpose};
use crate::recipe::Var;
use crate::text;
use std::collections::BTreeSet;
use std::path::Path;

const FILE_NAME_STARTS: &[&str] = &["license", "licence", "copying", "copyright", "unlicense"];

/// So many files of code have their opening comments read, and so many lines of each.
const MAX_CODE_FILES: usize = 40;
const OPENING_LINES: usize = 40;

const SPDX_TAG: &str = "SPDX-License-Identifier:";

pub fn add(draft: &mut Draft, source: &SourceFiles, build: Option<&ChosenBuild>) {
    if let Some(declared) = build.and_then(declared_to_meson) {
        return draft.set(Var::LICENSE, &declared);
    }

    let files = match build {
        Some(build) if license_files(source).is_empty() => &build.files,
        _ => source,
    };
    let mut paths = license_files(files);
    let openings = openings_of_code(files);

    let mut found = identify_all(files, &paths);
    if found.is_empty() && !paths.is_empty() {
        // The file at the top may only say that each folder has a licence of its own.
        let in_folders = license_files_of_folders(files);
        found = identify_all(files, &in_folders);
        if !found.is_empty() {
            paths.extend(in_folders);
        }
    }
    if paths.is_empty() {
        for opening in &openings {
            found.extend(identify(opening));
        }
    }

    let names: Vec<String> = found
        .iter()
        .map(|name| with_gnu_suffix(name, &openings))
        .collect();
    write(draft, &names, &paths);
}

fn write(draft: &mut Draft, names: &[String], paths: &[&Path]) {
    let place = if paths.is_empty() {
        "its source".into()
    } else {
        text::some_of(paths.iter().map(|path| path.display()))
    };

    match names {
        [] => draft.todo(format!(
            "set LICENSE: no known licence was found in {place}"
        )),
        [name] => {
            draft.set(Var::LICENSE, name);
            if paths.iter().any(|path| depth(path) != depth(paths[0])) {
                draft.todo(format!("check that {name} covers all of it: see {place}"));
            }
        }
        several => {
            let terms: Vec<String> = several.iter().map(|name| as_term(name)).collect();
            draft.set(Var::LICENSE, &terms.join(" AND "));
            if paths.len() > 1 {
                draft.todo(format!(
                    "check whether all of {place} apply, or one by choice"
                ));
            }
        }
    }
}

fn as_term(expression: &str) -> String {
    if expression.contains(" OR ") {
        format!("({expression})")
    } else {
        expression.to_owned()
    }
}

/// Meson takes any text, so this counts only if it is made of known identifiers.
fn declared_to_meson(build: &ChosenBuild) -> Option<String> {
    if build.method != BuildMethod::Meson {
        return None;
    }

    let code = build.main_file();
    let declared = calls(&code, "project").first()?.keyword("license")?;
    let is_known = |word| matches!(word, "AND" | "OR") || license_texts::is_identifier(word);
    declared
        .split(' ')
        .all(is_known)
        .then(|| declared.to_owned())
}

/// The files at the top, or else those in the folder that the REUSE convention has for them.
fn license_files(files: &SourceFiles) -> Vec<&Path> {
    let mut paths = files.named(is_license_name);
    paths.retain(|path| depth(path) == 0);

    if paths.is_empty() {
        paths.extend(files.all().filter(|path| path.starts_with("LICENSES")));
    }
    paths
}

fn license_files_of_folders(files: &SourceFiles) -> Vec<&Path> {
    let mut paths = files.named(is_license_name);
    paths.retain(|path| depth(path) == 1 && purpose(path) == FilePurpose::Product);
    paths
}

fn is_license_name(name: &str) -> bool {
    FILE_NAME_STARTS.iter().any(|start| name.starts_with(start))
}

fn identify_all(files: &SourceFiles, paths: &[&Path]) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for path in paths {
        found.extend(identify(&files.read(path)));
    }
    found
}

fn openings_of_code(files: &SourceFiles) -> Vec<String> {
    let mut openings = Vec::new();
    for path in files.code().into_iter().take(MAX_CODE_FILES) {
        let code = files.read(path);
        let lines: Vec<&str> = code.lines().take(OPENING_LINES).collect();
        openings.push(lines.join("\n"));
    }
    openings
}

fn identify(text: &str) -> Vec<String> {
    match tagged_expression(text) {
        Some(expression) => vec![expression.to_owned()],
        None => license_texts::recognize(text)
            .into_iter()
            .map(String::from)
            .collect(),
    }
}

fn tagged_expression(text: &str) -> Option<&str> {
    let (_, rest) = text.split_once(SPDX_TAG)?;
    let can_be_in_it = |c: char| c.is_ascii_alphanumeric() || " .+-()".contains(c);

    let expression = rest.split(|c| !can_be_in_it(c)).next()?;
    let expression = expression.trim_matches([' ', '-']);
    (!expression.is_empty()).then_some(expression)
}

/// The text of a GNU licence does not say whether later versions apply. The code does.
fn with_gnu_suffix(name: &str, openings: &[String]) -> String {
    if !is_gnu(name) {
        return name.to_owned();
    }

    let allows_later = |opening: &String| {
        let words = license_texts::words_of(opening);
        words.contains("any later version")
            || words.contains("0 or later")
            || words.contains("1 or later")
    };
    if openings.iter().any(allows_later) {
        format!("{name}-or-later")
    } else {
        format!("{name}-only")
    }
}
