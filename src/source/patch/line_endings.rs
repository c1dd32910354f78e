//! Compares the line endings in a patch with those of the files that it changes.
//!
//! `diff` ends its own lines with LF, whatever the files have. If a file's header ends with CRLF,
//! the whole patch was converted, and its hunks say nothing about line endings any more.

use super::diff::{Diff, FileDiff};
use super::file_names::PatchRoot;
use crate::fs;
use std::collections::HashSet;
use std::path::Path;

const LF: &[u8] = b"\n";
const CRLF: &[u8] = b"\r\n";

/// The patch with any conversion to CRLF undone. Its hunks get the endings that their files have.
pub fn fit(diff: &Diff, root: PatchRoot) -> Vec<u8> {
    let is_converted = |file: &FileDiff| diff.lines[file.header].ends_with(CRLF);

    // A patch that only renames files or changes modes has no hunks, and none of their headers.
    let is_all_crlf = diff.lines.iter().all(|line| line.ends_with(CRLF));
    if !is_all_crlf && !diff.files.iter().any(is_converted) {
        return diff.lines.concat();
    }

    let mut lines = Vec::new();
    for line in &diff.lines {
        lines.push(with_ending(line, LF));
    }
    for file in &diff.files {
        if is_converted(file) {
            fit_hunks(diff, file, root, &mut lines);
        } else {
            for line in &file.content {
                lines[line.index] = diff.lines[line.index].to_vec();
            }
        }
    }
    lines.concat()
}

/// Adjusts the line endings of a file's hunks. A line that is in the file gets the ending that it
/// has there. Any other line gets the previous line's ending.
fn fit_hunks(diff: &Diff, file: &FileDiff, root: PatchRoot, lines: &mut [Vec<u8>]) {
    let content = read_target(file, root);
    let present = lines_of(&content);
    let first_line = content.split_inclusive(|&byte| byte == b'\n').next();
    let mut ending = ending_of(first_line.unwrap_or_default());

    for line in &file.content {
        let text = diff.text_of(line);
        let has_crlf = present.contains(&with_ending(text, CRLF)[..]);
        let has_lf = present.contains(&with_ending(text, LF)[..]);
        if line.is_old && has_crlf != has_lf {
            ending = if has_crlf { CRLF } else { LF };
        }

        // Some converters add a CR even to a line that has one.
        let kept_its_cr = text.ends_with(b"\r\r\n");
        let lacks_ending = diff.starts(line.index + 1, "\\");
        if kept_its_cr || (ending == CRLF && !lacks_ending) {
            lines[line.index] = with_ending(diff.lines[line.index], CRLF);
        }
    }
}

/// Describes how the line endings differ, if they alone keep the hunks for `path` from matching.
pub fn mismatch(diff: &Diff, root: PatchRoot, path: &Path) -> Option<&'static str> {
    let is_for_path = |file: &&FileDiff| file.paths(root).iter().any(|it| it == path);
    let file = diff.files.iter().find(is_for_path)?;
    let content = read_target(file, root);
    let present = lines_of(&content);

    let mut mismatch = None;
    for line in &file.content {
        let text = diff.text_of(line);
        let lacks_ending = diff.starts(line.index + 1, "\\");
        if !line.is_old || lacks_ending || present.contains(text) {
            continue;
        }

        if present.contains(&with_ending(text, CRLF)[..]) {
            mismatch = Some("the file has CRLF, the patch LF");
        } else if present.contains(&with_ending(text, LF)[..]) {
            mismatch = Some("the patch has CRLF, the file LF");
        } else {
            return None;
        }
    }
    mismatch
}

/// The content of the file to patch. Empty for a file that the patch creates.
fn read_target(file: &FileDiff, root: PatchRoot) -> Vec<u8> {
    for path in file.paths(root) {
        if let Ok(content) = fs::read(&root.folder.join(path)) {
            return content;
        }
    }
    Vec::new()
}

fn lines_of(content: &[u8]) -> HashSet<&[u8]> {
    content.split_inclusive(|&byte| byte == b'\n').collect()
}

fn ending_of(line: &[u8]) -> &'static [u8] {
    if line.ends_with(CRLF) { CRLF } else { LF }
}

fn with_ending(line: &[u8], ending: &[u8]) -> Vec<u8> {
    let mut text = line.strip_suffix(LF).unwrap_or(line);
    while let Some(shorter) = text.strip_suffix(b"\r") {
        text = shorter;
    }
    [text, ending].concat()
}
