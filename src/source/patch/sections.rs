//! Divides a patch into its description and the text for each file, so that one file's text can be
//! replaced.

use super::diff::Diff;
use super::file_names::PatchRoot;
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(Default)]
pub struct PatchSections {
    pub description: Vec<u8>,
    pub sections: Vec<PatchSection>,
}

/// The headers and hunks for one file, and any remarks up to the next.
pub struct PatchSection {
    pub text: Vec<u8>,
    /// The paths that it names, relative to the directory that it applies in. A renaming has two.
    pub paths: BTreeSet<PathBuf>,
}

impl PatchSections {
    pub(super) fn of(content: &[u8], root: PatchRoot) -> Self {
        let diff = Diff::parse(content);
        let mut bounds = section_starts(&diff);
        bounds.push(diff.lines.len());

        let mut sections = Vec::new();
        for pair in bounds.windows(2) {
            let text = diff.lines[pair[0]..pair[1]].concat();
            let paths = Diff::parse(&text).paths(root).into_iter().collect();
            sections.push(PatchSection { text, paths });
        }
        Self {
            description: diff.lines[..bounds[0]].concat(),
            sections,
        }
    }

    /// Every path that the patch names.
    pub fn paths(&self) -> BTreeSet<PathBuf> {
        let paths = self.sections.iter().flat_map(|section| &section.paths);
        paths.cloned().collect()
    }
}

/// The line at which each file's section starts: its `Index:` line, its `diff` line or its header,
/// whichever comes first.
fn section_starts(diff: &Diff) -> Vec<usize> {
    #[derive(PartialEq, PartialOrd)]
    enum Opening {
        Index,
        Command,
        Header,
    }

    let headers = BTreeSet::from_iter(diff.files.iter().map(|file| file.header - 1));
    let mut starts = Vec::new();
    let mut last = Opening::Header;
    for line in 0..diff.lines.len() {
        let opening = if headers.contains(&line) {
            Opening::Header
        } else if diff.starts(line, "diff ") {
            Opening::Command
        } else if diff.starts(line, "Index: ") {
            Opening::Index
        } else {
            continue;
        };

        if opening <= last {
            starts.push(line);
        }
        last = opening;
    }
    starts
}

#[cfg(test)]
mod tests {
    use super::{PatchRoot, PatchSections};

    #[test]
    fn every_line_belongs_to_the_description_or_to_one_file() {
        let parts = [
            "Index: x/a\ndiff -u x/a y/a\n--- x/a\n+++ y/a\n@@ -1 +1 @@\n--- a\n+++ b\n",
            "--- x/b\n+++ y/b\n@@ -1 +1 @@\n-1\n+2\n",
            "diff --git x/c y/c\nold mode 100644\nnew mode 100755\n",
            "diff --git x/d y/e\nrename from d\nrename to e\n",
        ];
        let root = PatchRoot {
            folder: "/nowhere".as_ref(),
            strip: 1,
        };
        let patch = PatchSections::of(format!("Why.\n{}", parts.concat()).as_bytes(), root);

        assert_eq!(patch.description, b"Why.\n");
        let texts = Vec::from_iter(patch.sections.iter().map(|it| it.text.as_slice()));
        assert_eq!(texts, parts.map(str::as_bytes));
        assert_eq!(patch.sections[3].paths.len(), 2);
    }
}
