//! The file names in a patch's headers, and the paths in the source that they stand for.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};

/// The directory that a patch applies in, and its `-p`.
#[derive(Clone, Copy)]
pub struct PatchRoot<'a> {
    pub folder: &'a Path,
    pub strip: usize,
}

impl PatchRoot<'_> {
    /// The path below the directory. `None` for a name that `patch` would refuse.
    pub fn relative(&self, name: &Path) -> Option<PathBuf> {
        let mut path = PathBuf::new();
        for component in name.components().skip(self.strip) {
            match component {
                Component::Normal(part) => path.push(part),
                Component::CurDir => {}
                _ => return None,
            }
        }
        path.file_name().is_some().then_some(path)
    }

    /// The `-p` with which the name would be that of a file in the directory.
    pub fn strip_that_finds(&self, name: &Path) -> Option<usize> {
        (0..name.components().count()).find(|&strip| {
            let path = PatchRoot { strip, ..*self }.relative(name);
            path.is_some_and(|path| self.folder.join(path).is_file())
        })
    }
}

/// The name in what follows `--- ` and the like. A date may come after it.
pub fn in_header(text: &[u8]) -> PathBuf {
    let text = text.trim_ascii();
    if let Some(quoted) = text.strip_prefix(b"\"") {
        return unquote(quoted);
    }

    // Only a tab before the date allows blanks in the name.
    let end = if text.contains(&b'\t') { b'\t' } else { b' ' };
    let name = text.split(|&byte| byte == end).next().unwrap_or_default();
    path_from(name.trim_ascii().to_vec())
}

/// The two names in what follows `diff --git `.
pub fn in_git_header(text: &[u8]) -> Vec<PathBuf> {
    let text = text.trim_ascii();
    let blank = text.iter().position(|&byte| byte == b' ');
    let before_quote = text.windows(2).position(|pair| pair == b" \"");
    let after_quote = text.windows(2).position(|pair| pair == b"\" ");

    let Some(middle) = after_quote.map(|at| at + 1).or(before_quote).or(blank) else {
        return Vec::new();
    };
    vec![in_header(&text[..middle]), in_header(&text[middle..])]
}

/// Reads a C string, from after its opening quote.
fn unquote(text: &[u8]) -> PathBuf {
    let mut name = Vec::new();
    let mut rest = text;
    loop {
        let (byte, length) = match *rest {
            [] | [b'"', ..] => return path_from(name),
            [
                b'\\',
                high @ b'0'..=b'3',
                middle @ b'0'..=b'7',
                low @ b'0'..=b'7',
                ..,
            ] => ((high - b'0') * 64 + (middle - b'0') * 8 + (low - b'0'), 4),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', other, ..] => (other, 2),
            [other, ..] => (other, 1),
        };
        name.push(byte);
        rest = &rest[length..];
    }
}

fn path_from(bytes: Vec<u8>) -> PathBuf {
    OsString::from_vec(bytes).into()
}
