//! Reads from a hand-written makefile which make it is for, and how it installs.

use super::calls::without_comments;
use super::source_files::{FilePurpose, SourceFiles, purpose};
use crate::fs;
use regex::Regex;
use std::path::Path;
use std::sync::LazyLock;

/// The names of makefiles: in GNU make's search order, and then the name that only BSD make reads.
pub const MAKEFILE_NAMES: &[&str] = &["GNUmakefile", "makefile", "Makefile", BSD_MAKEFILE];

const BSD_MAKEFILE: &str = "BSDmakefile";

/// The template from which a configure script may generate the makefile.
const TEMPLATE: &str = "Makefile.in";

/// The directives that only BSD make has. Each follows a dot at the start of a line.
const BSD_DIRECTIVES: &[&str] = &["for", "if", "ifdef", "ifndef", "include"];

const NEEDED_INCLUDES: &[&str] = &["include", ".include"];
const OPTIONAL_INCLUDES: &[&str] = &["-include", "sinclude"];

/// `mkdir` and its like, `install -d` and `-D`, or a script that does the installing.
static CREATES_DIRECTORY: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i)mk_?dir|installdirs|install\S*\s(?:.*\s)?-[a-z]*d|install\S*\.(?:sh|p[ly])")
        .expect("the pattern is valid")
});

pub struct Makefile {
    name: &'static str,
    /// The makefile's text, followed by the text of the files that it includes.
    text: String,
    /// It includes a file that the source does not have by that name.
    has_unread_parts: bool,
    /// One of the unread files is required, so it may come from outside the source.
    lacks_needed_part: bool,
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
        let mut lacks_needed_part = false;
        for (directive, included) in included_files(&own_text) {
            let path = fs::normalize(Path::new(included));
            let is_unread = !files.has(&path) && !included.ends_with(".d");
            has_unread_parts |= is_unread;
            lacks_needed_part |= is_unread && !OPTIONAL_INCLUDES.contains(&directive);
            text += &without_comments(&files.read(&path));
        }

        let mut paths = files.named(|name| name.contains("makefile") || name.ends_with(".mk"));
        paths.retain(|path| purpose(path) == FilePurpose::Product);
        let all_text = without_comments(&files.read_all(&paths)) + &text;

        Some(Self {
            name,
            text,
            has_unread_parts,
            lacks_needed_part,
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
        let may_include_it = self.has_unread_parts && self.has_target_anywhere(target);
        self.lacks_needed_part || may_include_it || self.has_target(target)
    }

    pub fn has_target(&self, target: &str) -> bool {
        has_rule(&self.text, target)
    }

    /// Whether any makefile of the product has a rule for the target.
    pub fn has_target_anywhere(&self, target: &str) -> bool {
        has_rule(&self.all_text, target)
    }

    /// Whether any of its commands may create a directory.
    pub fn may_create_directories(&self) -> bool {
        self.lacks_needed_part || CREATES_DIRECTORY.is_match(&self.all_text)
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.all_text.contains(text)
    }

    /// The values that the product's makefiles assign to the variable.
    pub fn values_of(&self, variable: &str) -> impl Iterator<Item = &str> {
        let lines = self.all_text.lines().filter(|line| !line.starts_with('\t'));
        lines.filter_map(move |line| {
            let (left, value) = line.split_once('=')?;
            let words = left.trim_end_matches([':', '?', '+']);
            let name = words.split_whitespace().last()?;
            (name == variable).then_some(value.trim())
        })
    }

    pub fn may_use(&self, variable: &str) -> bool {
        self.has_unread_parts || self.uses(variable)
    }

    pub fn uses(&self, variable: &str) -> bool {
        let spellings = [format!("$({variable})"), format!("${{{variable}}}")];
        spellings.iter().any(|used| self.all_text.contains(used))
    }
}

/// The files that a makefile includes, each with its directive.
fn included_files(text: &str) -> Vec<(&str, &str)> {
    let mut included = Vec::new();
    for line in text.lines() {
        let mut words = line.split_whitespace();
        let directive = words.next().unwrap_or_default();
        if NEEDED_INCLUDES.contains(&directive) || OPTIONAL_INCLUDES.contains(&directive) {
            included.extend(words.map(|word| (directive, word.trim_matches('"'))));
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

/// Whether the text has a rule for the target, with prerequisites or commands.
fn has_rule(text: &str, target: &str) -> bool {
    let mut lines = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .peekable();
    while let Some(line) = lines.next() {
        if let Some(prerequisites) = prerequisites_in(line, target) {
            let has_commands = lines
                .peek()
                .is_some_and(|next| next.starts_with('\t') || next.starts_with("if"));
            if has_commands || !prerequisites.trim_matches([':', ' ', '\t']).is_empty() {
                return true;
            }
        }
    }
    false
}

/// What follows the colon, if the line starts a rule for the target.
fn prerequisites_in<'a>(line: &'a str, target: &str) -> Option<&'a str> {
    let (targets, rest) = line.split_once(':')?;
    let is_rule = !line.starts_with('\t') && !targets.contains('=') && !rest.starts_with('=');
    (is_rule && targets.split_whitespace().any(|word| word == target)).then_some(rest)
}
