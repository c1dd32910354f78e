//! Writes the difference between two versions of a file in git's form of a patch, which can also say that a file
//! is new, gone, empty or executable.

use std::path::Path;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Version {
    pub content: Vec<u8>,
    pub executable: bool,
}

impl Version {
    /// `None` unless a regular file is there.
    pub fn read(path: &Path) -> anyhow::Result<Option<Self>> {
        use crate::fs;
        let is_file = fs::lstat(path).is_some_and(|meta| meta.is_file());
        is_file
            .then(|| {
                Ok(Self {
                    content: fs::read(path)?,
                    executable: fs::is_executable(path),
                })
            })
            .transpose()
    }

    fn mode(&self) -> &'static str {
        if self.executable { "100755" } else { "100644" }
    }
}

fn quote(name: String) -> String {
    if !name.contains(|c: char| c.is_whitespace() || c == '"' || c == '\\') {
        return name;
    }
    format!(
        "\"{}\"",
        name.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('\n', "\\n")
            .replace('\t', "\\t")
    )
}

/// `strip` is the `-p` that the patch will be applied with.
pub fn difference(
    path: &Path,
    old: Option<&Version>,
    new: Option<&Version>,
    strip: usize,
) -> Vec<u8> {
    if old == new {
        return Vec::new();
    }
    let [a, b] =
        ["a/", "b/"].map(|side| quote(format!("{}{}", side.repeat(strip), path.display())));
    let mut text = format!("diff --git {a} {b}\n");
    match (old, new) {
        (None, Some(new)) => text += &format!("new file mode {}\n", new.mode()),
        // patch knows an empty file by git's name for it.
        (Some(old), None) if old.content.is_empty() => {
            text += &format!("deleted file mode {}\nindex e69de29..0000000\n", old.mode())
        }
        (Some(old), None) => text += &format!("deleted file mode {}\n", old.mode()),
        (Some(old), Some(new)) if old.executable != new.executable => {
            text += &format!("old mode {}\nnew mode {}\n", old.mode(), new.mode())
        }
        _ => {}
    }
    let [before, after] =
        [old, new].map(|version| version.map_or(&[][..], |version| &version.content));
    if before == after {
        return text.into_bytes();
    }
    text += &format!(
        "--- {}\n+++ {}\n",
        old.map_or("/dev/null", |_| &a),
        new.map_or("/dev/null", |_| &b)
    );
    let mut hunks = Vec::new();
    // Writing to a vector cannot fail.
    let _ = diffy::PatchFormatter::new()
        .suppress_blank_empty(false)
        .write_patch_into(&diffy::create_patch_bytes(before, after), &mut hunks);
    [
        text.as_bytes(),
        hunks
            .splitn(3, |byte| *byte == b'\n')
            .nth(2)
            .unwrap_or_default(),
    ]
    .concat()
}
