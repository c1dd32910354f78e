//! The interface between the commands `checksum` and `upgrade`, which fetch and write, and a recipe
//! format, which knows where a recipe holds its checksums and version.

use crate::recipe::source::{Checksum, Location, Source};
use crate::{fs, text};
use anyhow::Result;
use regex::bytes::Regex;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Fetches a source, and gives its digest by the same algorithm as the checksum that is passed.
/// That is SHA-256 for [`Checksum::Missing`].
pub type DigestOf<'a> = dyn Fn(&Source, &Checksum) -> Result<String> + 'a;

/// Gives a text with the new version in place of the old.
pub type Respell<'a> = dyn Fn(&str) -> String + 'a;

/// The content that a recipe's file should have. It may have it already.
pub struct RecipeEdit {
    pub file: PathBuf,
    pub content: Vec<u8>,
}

impl RecipeEdit {
    /// Writes the file. It keeps the file's permissions, and follows a link.
    pub fn save(&self) -> Result<()> {
        let metadata = self.file.metadata();
        fs::replace_with(&fs::resolve(&self.file), |file| {
            if let Ok(metadata) = metadata {
                file.set_permissions(metadata.permissions())?;
            }
            Ok(file.write_all(&self.content)?)
        })
    }
}

/// Rewrites what the pattern's group `text` captures, in each match. All other bytes stay.
pub fn rewrite_matches(content: &[u8], pattern: &str, rewrite: &Respell) -> Result<Vec<u8>> {
    let mut new_content = Vec::new();
    let mut copied_up_to = 0;
    for captures in Regex::new(pattern)?.captures_iter(content) {
        if let Some(found) = captures.name("text")
            && let Ok(text) = str::from_utf8(found.as_bytes())
        {
            new_content.extend(&content[copied_up_to..found.start()]);
            new_content.extend(rewrite(text).as_bytes());
            copied_up_to = found.end();
        }
    }
    new_content.extend(&content[copied_up_to..]);
    Ok(new_content)
}

/// Whether the source is a single file. A directory or a repository has no checksum.
pub fn takes_checksum(location: &Location) -> bool {
    match location {
        Location::Remote(_) => true,
        Location::Local(path) => !path.is_dir(),
        Location::Git { .. } | Location::Other { .. } => false,
    }
}

/// The file's bytes as they are, so that an edit keeps line ends and comments. Only UTF-16 is
/// converted.
pub fn read_for_editing(path: &Path) -> Result<Vec<u8>> {
    let bytes = fs::read(path)?;
    let is_utf16 = bytes.contains(&0);
    if is_utf16 {
        return Ok(text::decode(&bytes).into_owned().into_bytes());
    }
    Ok(bytes)
}
