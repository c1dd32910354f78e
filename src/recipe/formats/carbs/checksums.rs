//! The `checksums` file: a line for each source that is a single file, in the order of `sources`.
//! Carbs takes them in any order, and has the file's name after each digest.

use super::lines::{self, WordPair};
use crate::recipe::formats::recipe_edit::{DigestOf, RecipeEdit};
use crate::recipe::source::{Checksum, Source};
use crate::text;
use anyhow::Result;
use std::collections::VecDeque;
use std::path::Path;

const FILE_NAME: &str = "checksums";
/// The first line of a Carbs file whose digests are BLAKE3.
const BLAKE3_HEADER: &str = "%BLAKE3";
/// The number of digits in KISS's BLAKE3 digests. KISS has no header, so only this length tells
/// them from SHA-256.
const KISS_BLAKE3_DIGITS: usize = 66;
/// The word that replaces a digest which is not to be checked.
const SKIP: &str = "SKIP";
/// The start of the line that some files have for each git source.
const GIT_MARK: &str = "git";

/// The checksums that no source has taken yet.
pub struct ChecksumList(VecDeque<ListedChecksum>);

struct ListedChecksum {
    checksum: Checksum,
    file_name: Option<String>,
}

impl ChecksumList {
    pub fn read(recipe: &Path) -> Result<Self> {
        let content = text::read_or_empty(&recipe.join(FILE_NAME))?;
        let has_header = has_blake3_header(&content);

        let mut listed = VecDeque::new();
        for line in lines::parse(&content).filter(holds_digest) {
            let digest = line.first.to_ascii_lowercase();
            let is_blake3 = has_header || digest.len() == KISS_BLAKE3_DIGITS;
            let checksum = match line.first {
                SKIP => Checksum::Waived,
                _ if is_blake3 => Checksum::Blake3(digest),
                _ => Checksum::Sha256(digest),
            };
            listed.push_back(ListedChecksum {
                checksum,
                file_name: line.second.map(String::from),
            });
        }
        Ok(Self(listed))
    }

    /// Takes the first checksum that has the file's name, or else the next in order.
    pub fn take(&mut self, file_name: &str) -> Checksum {
        let has_name = |listed: &ListedChecksum| listed.file_name.as_deref() == Some(file_name);
        let position = self.0.iter().position(has_name).unwrap_or(0);
        match self.0.remove(position) {
            Some(listed) => listed.checksum,
            None => Checksum::Missing,
        }
    }
}

/// The present file with a new line for each of `sources`. All its other lines stay.
pub fn edit(recipe: &Path, sources: &[Source], digest_of: &DigestOf) -> Result<RecipeEdit> {
    let file = recipe.join(FILE_NAME);
    let old = text::read_or_empty(&file)?;
    let mut new_lines = digest_lines(&old, sources, digest_of)?.into_iter();

    let mut content = String::new();
    for old_line in old.lines() {
        if !lines::parse(old_line).any(|line| holds_digest(&line)) {
            content += &format!("{old_line}\n");
        } else if let Some(new_line) = new_lines.next() {
            let comment = old_line.find(" #").map_or("", |start| &old_line[start..]);
            content += &format!("{new_line}{comment}\n");
        }
    }
    for new_line in new_lines {
        content += &format!("{new_line}\n");
    }

    Ok(RecipeEdit {
        file,
        content: content.into_bytes(),
    })
}

/// A line for each source, with the algorithm and layout of the `old` file.
fn digest_lines(old: &str, sources: &[Source], digest_of: &DigestOf) -> Result<Vec<String>> {
    let algorithm = algorithm_in_use(old, sources);
    let first_line = lines::parse(old).find(holds_digest);
    let had_no_name = first_line.is_some_and(|line| line.second.is_none());
    let omits_names = had_no_name && !has_blake3_header(old);

    let mut new_lines = Vec::new();
    for source in sources {
        let digest = match source.checksum {
            Checksum::Waived => SKIP.to_owned(),
            _ => digest_of(source, &algorithm)?,
        };
        if omits_names {
            new_lines.push(digest);
        } else {
            new_lines.push(format!("{digest}  {}", source.name));
        }
    }
    Ok(new_lines)
}

fn holds_digest(line: &WordPair) -> bool {
    line.first != BLAKE3_HEADER && line.first != GIT_MARK
}

fn has_blake3_header(content: &str) -> bool {
    let first_line = lines::parse(content).next();
    first_line.is_some_and(|line| line.first == BLAKE3_HEADER)
}

/// A checksum of the kind that the file holds, to pass to [`DigestOf`].
fn algorithm_in_use(content: &str, sources: &[Source]) -> Checksum {
    for source in sources {
        if matches!(source.checksum, Checksum::Blake3(_)) {
            return source.checksum.clone();
        }
    }
    if has_blake3_header(content) {
        Checksum::Blake3(String::new())
    } else {
        Checksum::Missing
    }
}
