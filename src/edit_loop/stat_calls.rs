//! Looks in a script for commands that ask for a file's size or time. They do not open the file, so
//! no watch sees which file they ask about.

use crate::text;

/// The words that show such a command: operators of `test`, `find` and CMake, and functions of
/// Meson and Python.
const SIGNS: [&str; 12] = [
    "-nt",
    "-ot",
    "-newer",
    "-size",
    "-printf",
    "IS_NEWER_THAN",
    "fs.size",
    "getmtime",
    "getsize",
    "os.path.getmtime",
    "os.path.getsize",
    "os.stat",
];

/// The first such command, as it is written.
pub(super) fn find(script: &[u8]) -> Option<String> {
    if text::is_binary(script) {
        return None;
    }

    let script = String::from_utf8_lossy(script);
    for line in script.lines() {
        // Skip comments, and lines about `conftest`, the file on which autoconf's checks work.
        let is_harmless = line.trim_start().starts_with('#') || line.contains("conftest");
        if !is_harmless && let Some(call) = find_in_line(line) {
            return Some(call);
        }
    }
    None
}

fn find_in_line(line: &str) -> Option<String> {
    let is_separator = |c: char| matches!(c, ' ' | '\t' | '`' | '(' | ';' | '|' | '\'' | '"' | ',');

    let mut previous = "";
    for word in line.split(is_separator) {
        if word.is_empty() {
            continue;
        }
        if SIGNS.contains(&word) {
            return Some(word.into());
        }
        if is_call(previous, word) {
            return Some(format!("{previous} {word}"));
        }
        previous = word;
    }
    None
}

fn is_call(command: &str, argument: &str) -> bool {
    let starts_with_any = |starts: &[&str]| starts.iter().any(|start| argument.starts_with(start));
    match command {
        "stat" | "/usr/bin/stat" => starts_with_any(&["-c", "-f", "-L", "-t", "--"]),
        "du" => argument.starts_with('-'),
        "date" => starts_with_any(&["-r", "-ur", "--reference"]),
        "ls" => matches!(argument, "-l" | "-ln" | "-nl" | "-la" | "-al" | "-s" | "-S"),
        "file" | "FILE" => matches!(argument, "SIZE" | "TIMESTAMP"),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::find;

    #[test]
    fn questions_for_sizes_and_times_are_found() {
        let cases = [
            ("size=$(stat -c%s data)", "stat -c%s"),
            ("set -- `ls -l data`", "ls -l"),
            ("test a -nt b && echo new", "-nt"),
            ("file (SIZE data size)", "file SIZE"),
            ("size = fs.size('data')", "fs.size"),
        ];
        for (line, call) in cases {
            assert_eq!(find(line.as_bytes()).as_deref(), Some(call));
        }
    }

    #[test]
    fn the_usual_lines_of_autotools_are_no_such_questions() {
        let script = "if test $stat -ne 0; then\n\
                      # as with ls -l\n\
                      test conftest.ts1 -nt conftest.ts2\n\
                      link=`ls -ld $file`\n\
                      checking whether stat accepts an empty string";
        assert_eq!(find(script.as_bytes()), None);
    }
}
