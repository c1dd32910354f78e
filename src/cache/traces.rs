//! Searches a file's content for the paths of the user who built it. In doubt, it finds them.

use crate::archive;
use crate::fs::Searchable;
use crate::object_file::has_compressed_sections;
use crate::recipe::{LocalDir, LocalDirs};
use crate::relocate::{self, MentionStart};
use anyhow::Result;
use memchr::memmem;
use std::collections::BTreeSet;
use std::io::{BufRead, Read};
use std::path::Path;

/// A path with fewer slashes, such as `/usr/local`, may be in a text for reasons of its own.
const MIN_SLASHES_TO_REWRITE: usize = 3;

/// A compiler may copy a string in pieces of this size, each a part of an instruction.
const PIECE_SIZE: usize = 8;

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const ZIP_END_SIGNATURE: &[u8] = b"PK\x05\x06";

/// The last record of a ZIP archive, with the longest comment.
const MAX_ZIP_END_BYTES: u64 = 22 + u16::MAX as u64;

/// How the streams of gzip, xz, zstd and bzip2 start.
const STREAM_SIGNATURES: [&[u8]; 4] = [b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"BZh"];

const MAX_NESTING: usize = 4;
const MAX_UNPACKED_BYTES: u64 = 1 << 30;

type FoundDirs = BTreeSet<LocalDir>;

/// The directories that a part is taken to name if it cannot be searched.
const PRESUMED_DIRS: [LocalDir; 2] = [LocalDir::Prefix, LocalDir::WorkDir];

/// A search for one user's directories.
pub struct TraceSearch<'a> {
    dirs: &'a LocalDirs,
    spellings: Vec<(LocalDir, &'a str)>,
    /// Where large compressed parts are unpacked.
    scratch_dir: &'a Path,
}

impl<'a> TraceSearch<'a> {
    pub fn new(dirs: &'a LocalDirs, scratch_dir: &'a Path) -> Self {
        Self {
            dirs,
            spellings: dirs.spellings(),
            scratch_dir,
        }
    }

    /// The directories that a file names in a way that cannot be rewritten. Only a small text is ever
    /// rewritten.
    pub fn in_file(&self, content: &Searchable) -> Result<FoundDirs> {
        match content {
            Searchable::Small(text) if is_text(text) => Ok(self.left_after_rewriting(text)),
            _ => self.in_fixed_content(content, 0),
        }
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

    /// Searches content that is never rewritten. It lies inside `depth` compressed files.
    fn in_fixed_content(&self, content: &Searchable, depth: usize) -> Result<FoundDirs> {
        let mut found = FoundDirs::new();
        for (dir, path) in &self.spellings {
            if is_in_binary(content, path.as_bytes())? {
                found.insert(*dir);
            }
        }
        if has_compressed_sections(content.reader_at(0)?) {
            found.extend(PRESUMED_DIRS);
        }

        let start = content.start()?;
        if is_text(&start) {
            content.for_each_window(|text| found.extend(self.left_after_rewriting(text)))?;
        }

        let in_parts = if archive::is_compressed(&start) {
            let stream = archive::decompress(content.reader_at(0)?).ok();
            self.in_whole_part(stream, depth)?
        } else if start.starts_with(ZIP_SIGNATURE) {
            let in_members = self.in_zip(content, content.length(), depth)?;
            in_members.unwrap_or(PRESUMED_DIRS.into())
        } else {
            self.in_embedded_parts(content, depth)?
        };
        Ok(&found | &in_parts)
    }

    /// Searches compressed data inside another file, such as a self-extracting script. Any data may
    /// have a signature by chance, so what cannot be read counts for nothing.
    fn in_embedded_parts(&self, content: &Searchable, depth: usize) -> Result<FoundDirs> {
        let mut found = FoundDirs::new();
        for position in content.positions_of(ZIP_END_SIGNATURE)? {
            let end = content.length().min(position + MAX_ZIP_END_BYTES);
            found.extend(self.in_zip(content, end, depth)?.unwrap_or_default());
        }

        for signature in STREAM_SIGNATURES {
            for position in content.positions_of(signature)? {
                let mut reader = content.reader_at(position)?;
                if !archive::is_compressed(reader.fill_buf()?) {
                    continue;
                }
                if let Ok(stream) = archive::decompress(reader) {
                    let limited = stream.take(MAX_UNPACKED_BYTES);
                    let (part, _) = Searchable::spool(limited, self.scratch_dir)?;
                    found.extend(self.in_part(&part, depth)?);
                }
            }
        }
        Ok(found)
    }

    /// `None` unless a ZIP archive ends before `end`.
    fn in_zip(&self, content: &Searchable, end: u64, depth: usize) -> Result<Option<FoundDirs>> {
        let Ok(mut zip) = zip::ZipArchive::new(content.reader_at(0)?.take(end)) else {
            return Ok(None);
        };

        let mut found = FoundDirs::new();
        for index in 0..zip.len() {
            found.extend(self.in_whole_part(zip.by_index(index).ok(), depth)?);
        }
        Ok(Some(found))
    }

    /// Searches an unpacked stream that must be readable to its end.
    fn in_whole_part(&self, stream: Option<impl Read>, depth: usize) -> Result<FoundDirs> {
        let Some(stream) = stream else {
            return Ok(PRESUMED_DIRS.into());
        };
        let limited = stream.take(MAX_UNPACKED_BYTES);
        let (part, failure) = Searchable::spool(limited, self.scratch_dir)?;
        if failure.is_some() || part.length() == MAX_UNPACKED_BYTES {
            return Ok(PRESUMED_DIRS.into());
        }
        self.in_part(&part, depth)
    }

    fn in_part(&self, part: &Searchable, depth: usize) -> Result<FoundDirs> {
        if depth == MAX_NESTING && part.length() > 0 {
            return Ok(PRESUMED_DIRS.into());
        }
        self.in_fixed_content(part, depth + 1)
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

fn is_in_binary(content: &Searchable, path: &[u8]) -> Result<bool> {
    for width in [1, 2, 4] {
        if content.contains(&widened(path, width))? {
            return Ok(true);
        }
    }
    if path.len() < 2 * PIECE_SIZE {
        return Ok(false);
    }

    // The first piece may have begun before the path.
    for start in 0..PIECE_SIZE {
        if has_each_piece(content, &path[start..])? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn has_each_piece(content: &Searchable, path: &[u8]) -> Result<bool> {
    for piece in path.chunks_exact(PIECE_SIZE) {
        if !content.contains(piece)? {
            return Ok(false);
        }
    }
    Ok(true)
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
    use crate::fs::{MAX_SMALL_BYTES, Searchable};
    use crate::recipe::{LocalDir, LocalDirs};
    use std::path::Path;

    const PREFIX: &str = "/no/such-user/host/release";

    fn binds(prefix: &str, content: &[u8]) -> bool {
        let mut dirs = LocalDirs::default();
        dirs.add(LocalDir::Prefix, Path::new(prefix));
        let scratch_dir = std::env::temp_dir();
        let (content, _) = Searchable::spool(content, &scratch_dir).unwrap();
        let found = TraceSearch::new(&dirs, &scratch_dir).in_file(&content);
        !found.unwrap().is_empty()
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
    fn a_text_that_is_too_large_to_be_rewritten_binds_by_the_plain_path() {
        let filler = "\n".repeat(MAX_SMALL_BYTES as usize);
        assert!(binds(PREFIX, format!("{PREFIX}{filler}").as_bytes()));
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
