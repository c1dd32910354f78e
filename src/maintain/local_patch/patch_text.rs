//! Formats the difference between two versions of a file as a git diff. That format can also say
//! that a file is new, deleted, empty or executable.

use super::patchable_file::PatchableFile;
use diffy::PatchFormatter;
use std::path::Path;

const NO_FILE: &str = "/dev/null";

/// The diff between two versions, or nothing if they are the same. `strip` is the `-p` that the
/// patch will be applied with.
pub fn difference(
    file: &Path,
    old: Option<&PatchableFile>,
    new: Option<&PatchableFile>,
    strip: usize,
) -> Vec<u8> {
    if old == new {
        return Vec::new();
    }

    let old_name = quote(format!("{}{}", "a/".repeat(strip), file.display()));
    let new_name = quote(format!("{}{}", "b/".repeat(strip), file.display()));
    let mut text = format!("diff --git {old_name} {new_name}\n").into_bytes();
    text.extend(mode_lines(old, new).bytes());

    if content(old) != content(new) {
        let from = if old.is_some() { &old_name } else { NO_FILE };
        let to = if new.is_some() { &new_name } else { NO_FILE };
        text.extend(format!("--- {from}\n+++ {to}\n").bytes());
        text.extend(hunks(content(old), content(new)));
    }
    text
}

fn content(file: Option<&PatchableFile>) -> &[u8] {
    file.map_or(&[], |file| &file.content)
}

fn mode_lines(old: Option<&PatchableFile>, new: Option<&PatchableFile>) -> String {
    match (old, new) {
        (None, Some(new)) => format!("new file mode {}\n", mode(new)),
        // `patch` recognises the deletion of an empty file by git's hash of the empty blob.
        (Some(old), None) if old.content.is_empty() => {
            format!("deleted file mode {}\nindex e69de29..0000000\n", mode(old))
        }
        (Some(old), None) => format!("deleted file mode {}\n", mode(old)),
        (Some(old), Some(new)) if old.is_executable != new.is_executable => {
            format!("old mode {}\nnew mode {}\n", mode(old), mode(new))
        }
        _ => String::new(),
    }
}

fn mode(file: &PatchableFile) -> &'static str {
    if file.is_executable {
        "100755"
    } else {
        "100644"
    }
}

fn hunks(old: &[u8], new: &[u8]) -> Vec<u8> {
    let patch = diffy::create_patch_bytes(old, new);
    let formatter = PatchFormatter::new().suppress_blank_empty(false);

    let mut text = Vec::new();
    // Writing to a vector cannot fail.
    let _ = formatter.write_patch_into(&patch, &mut text);

    // The first two lines are a header with made-up names.
    let after_header = text.splitn(3, |byte| *byte == b'\n').nth(2);
    after_header.unwrap_or_default().to_vec()
}

fn quote(name: String) -> String {
    let needs_quotes = name.contains(|c: char| c.is_whitespace() || c == '"' || c == '\\');
    if !needs_quotes {
        return name;
    }

    let escaped = name
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('\n', "\\n")
        .replace('\t', "\\t");
    format!("\"{escaped}\"")
}
