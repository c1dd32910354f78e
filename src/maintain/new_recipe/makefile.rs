//! Reads from a hand-written makefile which make it is for, and how it installs.

use super::calls::without_comments;
use super::source_files::{FilePurpose, SourceFiles, purpose};
use crate::fs;
use std::path::Path;

/// In the order in which GNU make looks for them, and then the one that only BSD make reads.
pub const MAKEFILE_NAMES: &[&str] = &["GNUmakefile", "makefile", "Makefile", BSD_MAKEFILE];

const BSD_MAKEFILE: &str = "BSDmakefile";

/// What a configure script may make a makefile of.
const TEMPLATE: &str = "Makefile.in";

/// GNU make has none of these, which follow a dot at the start of a line.
const BSD_DIRECTIVES: &[&str] = &["for", "if", "ifdef", "ifndef", "include"];

const INCLUDE_DIRECTIVES: &[&str] = &["include", "-include", "sinclude", ".include"];

pub struct Makefile {
    name: &'static str,
    /// With the text of the files that it includes.
    text: String,
    /// It includes a file that the source does not have by that name.
    has_unread_parts: bool,
    /// The text of every makefile of the product, since one may run the others.
    all_text: String,
}

impl Makefile {
    pub fn read(files: &SourceFiles) -> Option<Self> {
        let mut names = MAKEFILE_NAMES.iter().copied().chain([TEMPLATE]);
        let name = names.find(|name| files.has(name))?;
        let own_text = without_comments(&files.read(name));

        let mut text = own_text.clone();
        let mut has_unread_parts = false;
        for included in included_files(&own_text) {
            let path = fs::normalize(Path::new(included));
            has_unread_parts |= !files.has(&path) && !included.ends_with(".d");
            text += &without_comments(&files.read(&path));
        }

        let mut paths = files.named(|name| name.contains("makefile") || name.ends_with(".mk"));
        paths.retain(|path| purpose(path) == FilePurpose::Product);
        let all_text = without_comments(&files.read_all(&paths)) + &text;

        Some(Self {
            name,
            text,
            has_unread_parts,
            all_text,
        })
    }

    pub fn is_for_bsd_make(&self) -> bool {
        self.name == BSD_MAKEFILE || self.text.lines().any(is_bsd_directive)
    }

    /// Whether its rules come with BSD make, as those of `bsd.prog.mk` do.
    pub fn uses_bsd_rules(&self) -> bool {
        self.text.contains("<bsd.")
    }

    pub fn may_have_target(&self, target: &str) -> bool {
        self.has_unread_parts || self.has_target(target)
    }

    pub fn has_target(&self, target: &str) -> bool {
        self.text.lines().any(|line| is_rule_for(line, target))
    }

    pub fn may_use(&self, variable: &str) -> bool {
        self.has_unread_parts || self.uses(variable)
    }

    pub fn uses(&self, variable: &str) -> bool {
        let spellings = [format!("$({variable})"), format!("${{{variable}}}")];
        spellings.iter().any(|used| self.all_text.contains(used))
    }
}

fn included_files(text: &str) -> Vec<&str> {
    let mut included = Vec::new();
    for line in text.lines() {
        let mut words = line.split_whitespace();
        if INCLUDE_DIRECTIVES.contains(&words.next().unwrap_or_default()) {
            included.extend(words.map(|word| word.trim_matches('"')));
        }
    }
    included
}

fn is_bsd_directive(line: &str) -> bool {
    let Some(rest) = line.strip_prefix('.') else {
        return false;
    };
    let mut words = rest.trim_start().split([' ', '\t', '<', '"']);
    BSD_DIRECTIVES.contains(&words.next().unwrap_or_default())
}

fn is_rule_for(line: &str, target: &str) -> bool {
    let Some((targets, rest)) = line.split_once(':') else {
        return false;
    };

    let is_rule = !line.starts_with('\t') && !targets.contains('=') && !rest.starts_with('=');
    is_rule && targets.split_whitespace().any(|word| word == target)
}
