//! Divides a unified or context diff into its files and hunks, the way `patch` will.

use super::doubt::PatchDoubt;
use super::file_names::{self, PatchRoot};
use std::path::{Path, PathBuf};

const NO_FILE: &str = "/dev/null";

/// The suffixes of the files that editors and `patch` leave behind. No patch means to include them.
const LEFTOVER_SUFFIXES: [&[u8]; 5] = [b"~", b".orig", b".rej", b".swp", b".o"];

/// A whole patch.
pub struct Diff<'a> {
    /// The lines, each with its line ending.
    pub lines: Vec<&'a [u8]>,
    pub files: Vec<FileDiff>,
    /// The parts that `patch` will skip silently.
    pub doubts: Vec<PatchDoubt>,
    /// The names in `diff --git` and `Index:` lines, which need no hunks after them.
    other_names: Vec<PathBuf>,
}

/// The hunks for one file.
pub struct FileDiff {
    /// The old and the new name, less `/dev/null`.
    names: Vec<PathBuf>,
    /// The index of the second line of its header.
    pub header: usize,
    pub content: Vec<ContentLine>,
}

/// A line of a hunk that holds a line of the file.
pub struct ContentLine {
    /// Its place among the patch's lines.
    pub index: usize,
    /// The length of what stands before the file's text.
    marker_length: usize,
    /// Whether the line is in the file before it is patched.
    pub is_old: bool,
}

impl<'a> Diff<'a> {
    pub fn parse(content: &'a [u8]) -> Self {
        let mut diff = Self {
            lines: content.split_inclusive(|&byte| byte == b'\n').collect(),
            files: Vec::new(),
            doubts: Vec::new(),
            other_names: Vec::new(),
        };

        let mut at = 0;
        while at < diff.lines.len() {
            if diff.has_unified_header(at) {
                at = diff.read_unified(at);
            } else if diff.has_context_header(at) {
                at = diff.read_context(at);
            } else {
                diff.read_other_line(at);
                at += 1;
            }
        }
        diff
    }

    /// Every path that the patch may touch, relative to the root.
    pub fn paths(&self, root: PatchRoot) -> Vec<PathBuf> {
        let with_hunks = self.files.iter().flat_map(|file| &file.names);
        let names = with_hunks.chain(&self.other_names);
        names.filter_map(|name| root.relative(name)).collect()
    }

    /// The name of the file whose hunks start at this line, counted from 1.
    pub fn name_at(&self, patch_line: usize) -> Option<&Path> {
        let file = self.files.iter().find(|it| it.header + 2 == patch_line)?;
        file.names.last().map(PathBuf::as_path)
    }

    /// The file's text in a line of a hunk, with its line ending.
    pub fn text_of(&self, line: &ContentLine) -> &'a [u8] {
        &self.lines[line.index][line.marker_length..]
    }

    /// Whether line `at` exists and starts with `start`.
    pub fn starts(&self, at: usize, start: &str) -> bool {
        let line = self.lines.get(at);
        line.is_some_and(|line| line.starts_with(start.as_bytes()))
    }

    fn has_unified_header(&self, at: usize) -> bool {
        self.starts(at, "--- ") && self.starts(at + 1, "+++ ")
    }

    fn has_context_header(&self, at: usize) -> bool {
        self.starts(at, "*** ") && self.starts(at + 1, "--- ") && self.starts(at + 2, "********")
    }

    fn read_header(&self, at: usize) -> FileDiff {
        let mut names = Vec::new();
        for line in &self.lines[at..at + 2] {
            names.push(file_names::in_header(&line["--- ".len()..]));
        }
        names.retain(|name| name != Path::new(NO_FILE));

        FileDiff {
            names,
            header: at + 1,
            content: Vec::new(),
        }
    }

    /// Reads one file's header and hunks, and returns where they end.
    fn read_unified(&mut self, start: usize) -> usize {
        let mut file = self.read_header(start);
        let mut at = start + 2;

        // Before the first hunk, `patch` allows any text.
        while self.lines.get(at).is_some_and(|line| is_blank(line)) {
            at += 1;
        }
        while let Some(size) = self.lines.get(at).and_then(|line| HunkSize::parse(line)) {
            at = self.read_unified_hunk(at + 1, size, &mut file);
        }
        self.files.push(file);

        while self.starts(at, " ") {
            at += 1;
        }
        if self.is_stray_change(at) {
            self.doubts.push(PatchDoubt::Skipped { patch_line: at + 1 });
        }
        at
    }

    fn read_unified_hunk(&self, mut at: usize, mut left: HunkSize, file: &mut FileDiff) -> usize {
        while let Some(line) = self.lines.get(at) {
            let is_complete = left.old == 0 && left.new == 0;
            let (marker, marker_length) = match line[0] {
                b'\\' => {
                    at += 1;
                    continue;
                }
                _ if is_complete => break,
                marker @ (b' ' | b'-' | b'+') => (marker, 1),
                // Treat the line as context: editors and mailers drop the blank before these
                // characters.
                b'\n' | b'\r' | b'\t' => (b' ', 0),
                _ => break,
            };

            if marker != b'+' {
                left.old = left.old.saturating_sub(1);
            }
            if marker != b'-' {
                left.new = left.new.saturating_sub(1);
            }
            file.content.push(ContentLine {
                index: at,
                marker_length,
                is_old: marker != b'+',
            });
            at += 1;
        }
        at
    }

    /// Whether a line after a file's last hunk adds or removes something. Dashes alone are a rule,
    /// or start a mail's signature.
    fn is_stray_change(&self, at: usize) -> bool {
        let Some(line) = self.lines.get(at) else {
            return false;
        };
        let is_rule = line.starts_with(b"--") && line.trim_ascii().iter().all(|&it| it == b'-');
        let is_header = self.starts(at, "--- ") || self.starts(at, "+++ ");
        matches!(line[0], b'+' | b'-') && !is_rule && !is_header
    }

    /// As [`Self::read_unified`], for a context diff. Each hunk has its old lines first, and then
    /// its new lines.
    fn read_context(&mut self, start: usize) -> usize {
        let mut file = self.read_header(start);
        let mut at = start + 2;
        let mut is_old_half = true;

        while at < self.lines.len() && !self.has_context_header(at) {
            match *self.lines[at] {
                [b'*', b'*', b'*', ..] => is_old_half = true,
                [b'-', b'-', b'-', b' ', b'0'..=b'9', ..] => is_old_half = false,
                [b'\\', ..] => {}
                [marker @ (b' ' | b'-' | b'+' | b'!'), b' ' | b'\t', ..] => {
                    file.content.push(ContentLine {
                        index: at,
                        marker_length: 2,
                        is_old: is_old_half || marker == b' ',
                    });
                }
                _ => break,
            }
            at += 1;
        }
        self.files.push(file);
        at
    }

    fn read_other_line(&mut self, at: usize) {
        let line = self.lines[at].trim_ascii_end();
        let patch_line = at + 1;

        if let Some(names) = line.strip_prefix(b"diff --git ") {
            self.other_names.extend(file_names::in_git_header(names));
        } else if let Some(name) = line.strip_prefix(b"Index: ") {
            self.other_names.push(file_names::in_header(name));
        } else if line.starts_with(b"+++ ") {
            // `patch` accepts a header with only one name.
            self.read_lone_header(at);
        } else if is_binary_notice(line) {
            self.doubts.push(PatchDoubt::Binary { patch_line });
        } else if line.starts_with(b"Only in ") && !is_about_leftover(line) {
            self.doubts.push(PatchDoubt::WithoutContent { patch_line });
        } else if HunkSize::parse(line).is_some() && self.follows_hunks(at) {
            self.doubts.push(PatchDoubt::Skipped { patch_line });
        }
    }

    fn read_lone_header(&mut self, at: usize) {
        let name = file_names::in_header(&self.lines[at]["+++ ".len()..]);
        self.other_names.push(name);
        self.files.push(FileDiff {
            names: Vec::new(),
            header: at,
            content: Vec::new(),
        });
    }

    /// Whether a hunk that stands by itself comes after a file's other hunks, with no new header.
    fn follows_hunks(&self, at: usize) -> bool {
        let has_own_header = at > 0 && self.starts(at - 1, "--- ");
        let last_file = self.files.last();
        last_file.is_some_and(|file| !file.content.is_empty()) && !has_own_header
    }
}

impl FileDiff {
    /// The paths that it may be meant for, relative to the root.
    pub fn paths(&self, root: PatchRoot) -> Vec<PathBuf> {
        let names = self.names.iter();
        names.filter_map(|name| root.relative(name)).collect()
    }
}

/// How many lines a unified hunk covers, before and after.
struct HunkSize {
    old: usize,
    new: usize,
}

impl HunkSize {
    /// Parses a line such as `@@ -1,6 +1,7 @@`.
    fn parse(line: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(line.strip_prefix(b"@@ -")?);
        let mut ranges = text.split_whitespace();
        Some(Self {
            old: line_count(ranges.next()?)?,
            new: line_count(ranges.next()?)?,
        })
    }
}

fn line_count(range: &str) -> Option<usize> {
    match range.split_once(',') {
        Some((_start, count)) => count.trim_end_matches('@').parse().ok(),
        None => Some(1),
    }
}

fn is_blank(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
}

/// Whether the line reports a binary file, in the wording of diff, git or Subversion.
fn is_binary_notice(line: &[u8]) -> bool {
    let names_files = line.starts_with(b"Binary files ") || line.starts_with(b"Files ");
    (names_files && line.ends_with(b" differ")) || line.starts_with(b"Cannot display: file marked")
}

fn is_about_leftover(line: &[u8]) -> bool {
    LEFTOVER_SUFFIXES.iter().any(|end| line.ends_with(end))
}
