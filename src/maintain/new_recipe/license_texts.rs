//! Recognises the texts of licences, with the `spdx` crate's collection.

use super::gnu_licenses::GnuLicense;
use anyhow::{Context, Result};
use spdx::detection::scan::Scanner;
use spdx::detection::{Store, TextData};
use std::collections::BTreeSet;

/// The lowest similarity at which a text counts as a licence, and the lowest that needs no TODO.
const MIN_SCORE: f32 = 0.85;
const SURE_SCORE: f32 = 0.95;

/// The number of extra words, apart from copyright lines, that a licence file may have without a
/// TODO.
const MAX_OTHER_WORDS: usize = 25;

/// The licences that one text holds, apart from GNU licences.
#[derive(Default)]
pub struct Recognized {
    /// SPDX identifiers.
    pub names: BTreeSet<String>,
    /// The wording differs from SPDX's, or there is more to the text.
    pub is_doubtful: bool,
}

pub struct LicenseTexts(Store);

impl LicenseTexts {
    pub fn load() -> Result<Self> {
        let store = Store::load_inline().context("cannot load the texts of licences")?;
        Ok(Self(store))
    }

    /// Finds the known licences in a text. GNU licences are left to [`GnuLicense`], since the crate
    /// lacks the short text of the LGPL 3 and calls every version "or later".
    pub fn recognize(&self, text: &str) -> Recognized {
        let scanner = Scanner::new(&self.0).confidence_threshold(MIN_SCORE);
        let scanner = scanner.optimize(true).shallow_limit(1.0);
        let mut other_lines: Vec<&str> = text.split('\n').collect();

        let mut recognized = Recognized::default();
        for found in scanner.scan(&TextData::new(text)).containing {
            let (start, end) = found.line_range;
            other_lines.get_mut(start..end).unwrap_or_default().fill("");

            if !spdx::license_id(found.license.name).is_some_and(|id| id.is_gnu()) {
                recognized.names.insert(found.license.name.into());
                recognized.is_doubtful |= found.score < SURE_SCORE;
            }
        }

        let other_text = other_lines.join("\n");
        let is_gnu = GnuLicense::in_text(text).is_some();
        recognized.is_doubtful |= !is_gnu && says_much(&other_text);
        recognized
    }
}

/// Whether the text is more than a heading and copyright lines.
pub fn says_much(text: &str) -> bool {
    let is_copyright =
        |line: &&str| line.to_lowercase().contains("copyright") || line.contains('@');
    let lines = text.lines().filter(|line| !is_copyright(line));
    lines.flat_map(str::split_whitespace).count() > MAX_OTHER_WORDS
}
