//! Reads what a source's files of code say of their licences, in their opening lines.

use super::gnu_licenses::{GnuFamily, GnuNotice};
use super::source_files::SourceFiles;
use spdx::Expression;
use std::collections::BTreeSet;

/// The limits on the number of source files that are read, and on the lines read from each.
const MAX_FILES: usize = 2000;
const OPENING_LINES: usize = 40;

const SPDX_TAG: &str = "SPDX-License-Identifier:";

#[derive(Default)]
pub struct Notices {
    /// The SPDX expressions that files are tagged with.
    pub tags: BTreeSet<String>,
    /// The notice of each file that names a GNU licence, in a tag or in words.
    pub gnu: Vec<GnuNotice>,
    /// The opening lines of the files that have no tag and no GNU notice.
    pub other_openings: Vec<String>,
}

impl Notices {
    pub fn read(files: &SourceFiles) -> Self {
        let mut notices = Self::default();
        for path in files.code().into_iter().take(MAX_FILES) {
            let code = files.read(path);
            let lines: Vec<&str> = code.lines().take(OPENING_LINES).collect();
            notices.add(lines.join("\n"));
        }
        notices
    }

    fn add(&mut self, opening: String) {
        if let Some(tag) = tagged_expression(&opening) {
            self.gnu.extend(GnuNotice::in_text(&tag));
            self.tags.insert(tag);
        } else if let Some(notice) = GnuNotice::in_text(&opening) {
            self.gnu.push(notice);
        } else {
            self.other_openings.push(opening);
        }
    }

    pub fn of_family(&self, family: GnuFamily) -> Vec<&GnuNotice> {
        let notices = self.gnu.iter();
        notices
            .filter(|notice| notice.license.family == family)
            .collect()
    }

    /// The identifiers of all the licences that are named.
    pub fn names(&self) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        for tag in &self.tags {
            names.extend(identifiers_in(tag));
        }
        for notice in &self.gnu {
            names.insert(notice.license.with_reach(notice.reach));
        }
        names
    }
}

/// The text in SPDX's current spelling. `None` if it is no expression of known identifiers.
pub fn canonical_expression(text: &str) -> Option<String> {
    let changed = Expression::canonicalize(text).ok()?;
    let text = changed.unwrap_or_else(|| text.to_owned());
    Expression::parse(&text).is_ok().then_some(text)
}

/// The licences that a valid expression names.
pub fn identifiers_in(expression: &str) -> BTreeSet<String> {
    let words = expression.split([' ', '(', ')']);
    let licenses = words.filter(|word| spdx::license_id(word).is_some());
    licenses.map(String::from).collect()
}

fn tagged_expression(text: &str) -> Option<String> {
    let (_, rest) = text.split_once(SPDX_TAG)?;
    let can_be_in_it = |c: char| c.is_ascii_alphanumeric() || " .+-()".contains(c);

    let expression = rest.split(|c| !can_be_in_it(c)).next()?;
    let expression = expression.trim_matches([' ', '-']);
    let inside = expression
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    inside
        .and_then(canonical_expression)
        .or_else(|| canonical_expression(expression))
}
