//! Searches a file's content for the paths of the user who built it. In doubt, it finds them.

use crate::archive;
use crate::object_file::has_compressed_sections;
use crate::recipe::{LocalDir, LocalDirs};
use crate::relocate::{self, MentionStart};
use memchr::memmem;
use std::collections::BTreeSet;
use std::io::{Cursor, Read};

/// A path with fewer slashes, such as `/usr/local`, may be in a text for reasons of its own.
const MIN_SLASHES_TO_REWRITE: usize = 3;

/// A compiler may copy a string in pieces of this size, each a part of an instruction.
const PIECE_SIZE: usize = 8;

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const ZIP_END_SIGNATURE: &[u8] = b"PK\x05\x06";
const ZIP_END_SIZE: usize = 22;

/// How the streams of gzip, xz, zstd and bzip2 start.
const STREAM_SIGNATURES: [&[u8]; 4] = [b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"BZh"];

const MAX_NESTING: usize = 4;
const MAX_UNPACKED_BYTES: u64 = 1 << 30;

type FoundDirs = BTreeSet<LocalDir>;

/// A search for one user's directories.
pub struct TraceSearch<'a> {
    dirs: &'a LocalDirs,
    spellings: Vec<(LocalDir, &'a str)>,
}

impl<'a> TraceSearch<'a> {
    pub fn new(dirs: &'a LocalDirs) -> Self {
        let spellings = dirs.spellings();
        Self { dirs, spellings }
    }

    /// The directories that a file names in a way that cannot be rewritten.
    pub fn in_file(&self, content: &[u8]) -> FoundDirs {
        if is_text(content) {
            return self.left_after_rewriting(content);
        }
        self.in_binary(content, 0)
    }

    /// A file's own name is never rewritten.
    pub fn in_name(&self, name: &[u8]) -> FoundDirs {
        self.dirs_where(|path| is_distinctive(path) && contains(name, path.as_bytes()))
    }

    /// The directories that a text would still name, or must not have replaced.
    pub fn left_after_rewriting(&self, text: &[u8]) -> FoundDirs {
        let rest = self.dirs.neutral(text);
        let letters = letters_and_digits(&rest);

        let mut found = self.dirs_where(|path| {
            if is_distinctive(path) {
                // This finds it escaped for a manual page, wrapped, or made into a macro's name.
                contains(&letters, &letters_and_digits(path.as_bytes()))
            } else {
                contains(&rest, path.as_bytes())
            }
        });
        for mention in self.dirs.mentions(text) {
            if !is_distinctive(mention.dir) || mention.start == MentionStart::InsidePath {
                found.insert(mention.key);
            }
        }
        found
    }

    fn in_binary(&self, content: &[u8], depth: usize) -> FoundDirs {
        let mut found = self.dirs_where(|path| is_in_binary(content, path));
        if has_compressed_sections(content) {
            found.extend([LocalDir::Prefix, LocalDir::WorkDir]);
        }

        let mut search_part = |part: Option<&[u8]>| match part {
            Some(part) if depth < MAX_NESTING => {
                found.extend(self.in_binary(part, depth + 1));
                if is_text(part) {
                    found.extend(self.left_after_rewriting(part));
                }
            }
            _ => found.extend([LocalDir::Prefix, LocalDir::WorkDir]),
        };
        for_each_compressed_part(content, &mut search_part);
        found
    }

    fn dirs_where(&self, is_found: impl Fn(&str) -> bool) -> FoundDirs {
        let found = self.spellings.iter().filter(|(_, path)| is_found(path));
        found.map(|(dir, _)| *dir).collect()
    }
}

fn is_text(content: &[u8]) -> bool {
    relocate::is_text(content) && !archive::is_compressed(content)
}

fn is_distinctive(path: &str) -> bool {
    path.matches('/').count() >= MIN_SLASHES_TO_REWRITE
}

fn is_in_binary(content: &[u8], path: &str) -> bool {
    let path = path.as_bytes();
    let is_wide = [2, 4]
        .into_iter()
        .any(|width| contains(content, &widened(path, width)));

    is_wide || contains(content, path) || is_in_pieces(content, path)
}

/// Whether the content has each piece of the path, wherever the first one began.
fn is_in_pieces(content: &[u8], path: &[u8]) -> bool {
    if path.len() < 2 * PIECE_SIZE {
        return false;
    }
    (0..PIECE_SIZE).any(|start| {
        let mut pieces = path[start..].chunks_exact(PIECE_SIZE);
        pieces.all(|piece| contains(content, piece))
    })
}

/// The path in characters of `width` bytes. It fits both byte orders.
fn widened(path: &[u8], width: usize) -> Vec<u8> {
    let mut wide = Vec::new();
    for &byte in path {
        wide.push(byte);
        wide.resize(wide.len() + width - 1, 0);
    }
    wide.truncate(wide.len() - (width - 1));
    wide
}

/// Shows `visit` what a compressed file or a ZIP archive holds, or `None` for what cannot be read.
/// Such data may also lie inside another file, as in a self-extracting script.
fn for_each_compressed_part(content: &[u8], visit: &mut dyn FnMut(Option<&[u8]>)) {
    if archive::is_compressed(content) {
        let stream = archive::decompress(Box::new(content)).ok();
        return visit(stream.and_then(read_whole).as_deref());
    }
    if content.starts_with(ZIP_SIGNATURE) {
        if !visit_zip_members(content, visit) {
            visit(None);
        }
        return;
    }

    // Any data may have a signature by chance, so here what cannot be read counts for nothing.
    for end in memmem::find_iter(content, ZIP_END_SIGNATURE) {
        let up_to_comment = content
            .len()
            .min(end + ZIP_END_SIZE + usize::from(u16::MAX));
        visit_zip_members(&content[..up_to_comment], visit);
    }
    for signature in STREAM_SIGNATURES {
        for start in memmem::find_iter(content, signature) {
            let mut part = Vec::new();
            if let Ok(stream) = archive::decompress(Box::new(&content[start..])) {
                let _ = stream.take(MAX_UNPACKED_BYTES).read_to_end(&mut part);
            }
            if !part.is_empty() {
                visit(Some(&part));
            }
        }
    }
}

/// Returns false unless the content ends with a ZIP archive.
fn visit_zip_members(content: &[u8], visit: &mut dyn FnMut(Option<&[u8]>)) -> bool {
    let Ok(mut zip) = zip::ZipArchive::new(Cursor::new(content)) else {
        return false;
    };
    for index in 0..zip.len() {
        visit(zip.by_index(index).ok().and_then(read_whole).as_deref());
    }
    true
}

fn read_whole(stream: impl Read) -> Option<Vec<u8>> {
    let mut content = Vec::new();
    let size = stream.take(MAX_UNPACKED_BYTES).read_to_end(&mut content);
    ((size.ok()? as u64) < MAX_UNPACKED_BYTES).then_some(content)
}

/// In lower case, and without the slashes that a URL has encoded. Other alphabets stay as they are.
fn letters_and_digits(text: &[u8]) -> Vec<u8> {
    let mut letters = Vec::with_capacity(text.len());
    let mut rest = text;
    while let [byte, after @ ..] = rest {
        rest = after;
        if let (b'%', [b'2', b'f' | b'F', after_slash @ ..]) = (byte, after) {
            rest = after_slash;
        } else if byte.is_ascii_alphanumeric() || !byte.is_ascii() {
            letters.push(byte.to_ascii_lowercase());
        }
    }
    letters
}

fn contains(content: &[u8], part: &[u8]) -> bool {
    memmem::find(content, part).is_some()
}

#[cfg(test)]
mod tests {
    use super::{TraceSearch, widened};
    use crate::recipe::{LocalDir, LocalDirs};
    use std::path::Path;

    const PREFIX: &str = "/no/such-user/host/release";

    fn binds(prefix: &str, content: &[u8]) -> bool {
        let mut dirs = LocalDirs::default();
        dirs.add(LocalDir::Prefix, Path::new(prefix));
        !TraceSearch::new(&dirs).in_file(content).is_empty()
    }

    #[test]
    fn a_text_binds_only_where_replacing_the_path_would_not_do() {
        assert!(!binds(PREFIX, b"prefix=/no/such-user/host/release\n"));
        assert!(binds(PREFIX, b".I /no/such\\-user/host/release\n"));
        assert!(binds(PREFIX, b"in /no/such-user/\nhost/release\n"));
        assert!(binds(PREFIX, b"/mnt/no/such-user/host/release"));
        assert!(binds(PREFIX, b"_NO_SUCH_USER_HOST_RELEASE_A_H"));
        assert!(binds(PREFIX, b"%2Fno%2Fsuch-user%2Fhost%2Frelease"));
        assert!(binds(
            PREFIX,
            b"/no/such-user/host/release \x1f\nTag Table:"
        ));
        assert!(binds("/usr/local", b"The default is /usr/local."));
    }

    #[test]
    fn a_binary_binds_by_the_path_in_any_form() {
        assert!(!binds(PREFIX, b"\0/no/such-user/"));
        assert!(binds(PREFIX, b"\0/no/such-user/host/release"));
        assert!(binds(PREFIX, b"\0/no/such\0-user/ho\0st/relea\0se"));
        assert!(binds(PREFIX, &widened(PREFIX.as_bytes(), 4)));
    }

    #[test]
    fn a_compressed_file_binds_by_what_it_holds() {
        let compressed = |text: &str| zstd::encode_all(text.repeat(9).as_bytes(), 3).unwrap();
        assert!(binds(PREFIX, &compressed(PREFIX)));
        assert!(!binds(PREFIX, &compressed("nothing")));

        let inside_script = |text: &str| [b"#!/bin/sh\n", &*compressed(text), b"end"].concat();
        assert!(binds(PREFIX, &inside_script(&PREFIX.repeat(2))));
        assert!(!binds(PREFIX, &inside_script("nothing")));
    }
}
