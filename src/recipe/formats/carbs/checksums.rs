//! The `checksums` file: a line for each source that is a single file, in the order of `sources`.

use super::lines;
use crate::recipe::formats::checksum_edit::{ChecksumEdit, DigestOf};
use crate::recipe::source::{Checksum, Source};
use crate::text;
use anyhow::Result;
use std::path::Path;

const FILE_NAME: &str = "checksums";
/// The first line of a Carbs file whose digests are BLAKE3.
const BLAKE3_HEADER: &str = "%BLAKE3";
/// KISS has no header. Its BLAKE3 digests are 33 bytes long, to tell them from SHA-256.
const KISS_BLAKE3_DIGITS: usize = 66;
/// Stands in place of a digest that is not to be checked.
const SKIP: &str = "SKIP";
/// Some files have a line that starts with this for each git source.
const GIT_MARK: &str = "git";

pub fn read(recipe: &Path) -> Result<Vec<Checksum>> {
    let content = text::read_or_empty(&recipe.join(FILE_NAME))?;
    let mut digests = lines::parse(&content).map(|line| line.first).peekable();
    let has_blake3_header = digests.next_if_eq(&BLAKE3_HEADER).is_some();

    let mut checksums = Vec::new();
    for digest in digests {
        let is_blake3 = has_blake3_header || digest.len() == KISS_BLAKE3_DIGITS;
        match digest {
            GIT_MARK => {}
            SKIP => checksums.push(Checksum::Waived),
            _ if is_blake3 => checksums.push(Checksum::Blake3(digest.to_ascii_lowercase())),
            _ => checksums.push(Checksum::Sha256(digest.to_ascii_lowercase())),
        }
    }
    Ok(checksums)
}

/// A new file for `sources`, with the algorithm and layout of the present one.
pub fn edit(recipe: &Path, sources: &[Source], digest_of: &DigestOf) -> Result<ChecksumEdit> {
    let file = recipe.join(FILE_NAME);
    let old = text::read_or_empty(&file)?;
    let algorithm = algorithm_in_use(&old, sources);
    let has_header = old.starts_with(BLAKE3_HEADER);
    let first_line = lines::parse(&old).next();
    let omits_names = !has_header && first_line.is_some_and(|line| line.second.is_none());

    let mut content = String::new();
    if has_header {
        content += &format!("{BLAKE3_HEADER}\n");
    }
    for source in sources {
        let digest = match source.checksum {
            Checksum::Waived => SKIP.to_owned(),
            _ => digest_of(source, &algorithm)?,
        };
        if omits_names {
            content += &format!("{digest}\n");
        } else {
            content += &format!("{digest}  {}\n", source.name);
        }
    }

    Ok(ChecksumEdit {
        file,
        content: content.into_bytes(),
    })
}

/// A checksum of the kind that the file holds, to pass to [`DigestOf`].
fn algorithm_in_use(content: &str, sources: &[Source]) -> Checksum {
    for source in sources {
        if matches!(source.checksum, Checksum::Blake3(_)) {
            return source.checksum.clone();
        }
    }
    if content.starts_with(BLAKE3_HEADER) {
        Checksum::Blake3(String::new())
    } else {
        Checksum::Missing
    }
}
