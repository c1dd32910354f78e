//! Which messages are shown: `-v`, and the tags of `-V` from every revision of midipix_build.

use crate::error::usage;
use crate::named::Named;
use crate::shell::pattern::Pattern;
use crate::spelling::unknown;
use anyhow::Result;
use serde::Serialize;

/// A kind of message, as `-V` names it.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::IntoStaticStr, strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Tag {
    Fatal,
    Warning,
    Info,
    /// The output of each step, copied from the package's log.
    Build,
    /// Why the binary cache does not serve a package, or take it.
    Cache,
    /// Each file that a step or hook creates, moves or removes.
    Fileops,
    /// Each operation of `INSTALL_FILES`.
    Install,
    /// Each command that is run.
    Xtrace,
    Zipdist,
    BuildBegin,
    BuildFinish,
    BuildFinishTime,
    BuildVars,
    GroupBegin,
    GroupFinish,
    PkgBegin,
    PkgFinish,
    PkgMsg,
    PkgSkip,
    PkgStep,
    PkgStrip,
}

const NORMAL: &[Tag] = &[
    Tag::Fatal,
    Tag::Warning,
    Tag::Info,
    Tag::BuildFinish,
    Tag::BuildFinishTime,
    Tag::PkgBegin,
    Tag::PkgFinish,
    Tag::PkgMsg,
    Tag::PkgSkip,
];
/// What `-v` adds.
const NOTICE: &[Tag] = &[
    Tag::BuildBegin,
    Tag::Cache,
    Tag::GroupBegin,
    Tag::GroupFinish,
    Tag::PkgStep,
    Tag::Zipdist,
];
/// What `-vv` adds to that.
const VERBOSE: &[Tag] = &[Tag::BuildVars, Tag::PkgStrip];

/// The words of `-V` that stand for several tags.
const SET_NAMES: [&str; 6] = ["all", "clear", "none", "normal", "notice", "verbose"];

/// The tags whose messages are shown.
#[derive(Clone, Debug)]
pub struct Verbosity {
    shown: Vec<Tag>,
}

impl Verbosity {
    /// `level` counts the `-v`s. The `words` of `-V` add to what is shown, until `clear` or `none`.
    pub fn new(level: u8, words: &[String]) -> Result<Self> {
        let mut shown = tags_of_level(level);
        for word in words {
            match word.trim_start_matches('+') {
                "clear" | "none" => shown.clear(),
                word => shown.extend(tags_of_word(word)?),
            }
        }
        Ok(Self { shown })
    }

    pub fn shows(&self, tag: Tag) -> bool {
        self.shown.contains(&tag)
    }
}

fn tags_of_level(level: u8) -> Vec<Tag> {
    match level {
        0 => NORMAL.to_vec(),
        1 => [NORMAL, NOTICE].concat(),
        _ => [NORMAL, NOTICE, VERBOSE].concat(),
    }
}

fn tags_of_word(word: &str) -> Result<Vec<Tag>> {
    match word {
        "all" => Ok(Tag::all().collect()),
        "" | "normal" => Ok(tags_of_level(0)),
        "notice" => Ok(tags_of_level(1)),
        "verbose" => Ok(tags_of_level(2)),
        "fileop" => Ok(vec![Tag::Fileops]),
        _ => tags_matching(word),
    }
}

/// `word` is a tag's name, or a shell pattern such as `pkg_*`.
fn tags_matching(word: &str) -> Result<Vec<Tag>> {
    let pattern = Pattern::new(word);
    let tags: Vec<Tag> = Tag::all()
        .filter(|tag| pattern.matches(tag.name()))
        .collect();

    if tags.is_empty() {
        let known_words: Vec<&str> = Tag::names().chain(SET_NAMES).collect();
        return Err(usage(unknown("-V tag", word, known_words)));
    }
    Ok(tags)
}

#[cfg(test)]
mod tests {
    use super::{Tag, Verbosity};

    #[test]
    fn patterns_add_to_what_clear_leaves() {
        let verbosity = Verbosity::new(2, &["clear".into(), "+group_*".into()]).unwrap();
        assert_eq!(verbosity.shown, [Tag::GroupBegin, Tag::GroupFinish]);
    }
}
