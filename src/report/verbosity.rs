//! Which messages are shown: `-v`, and the tags of `-V` from every revision of midipix_build.

use crate::error::usage;
use crate::shell::pattern::Pattern;
use crate::spelling::unknown;
use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Tag {
    Fatal,
    Warning,
    Info,
    Build,
    Fileops,
    Install,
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

use Tag::*;

const NORMAL: &[Tag] = &[
    Fatal,
    Warning,
    Info,
    BuildFinish,
    BuildFinishTime,
    PkgBegin,
    PkgFinish,
    PkgMsg,
    PkgSkip,
];
const NOTICE: &[Tag] = &[BuildBegin, GroupBegin, GroupFinish, PkgStep, Zipdist];
const VERBOSE: &[Tag] = &[BuildVars, PkgStrip];
const SETS: [&str; 6] = ["all", "clear", "none", "normal", "notice", "verbose"];

#[derive(Clone, Debug)]
pub struct Verbosity(Vec<Tag>);

impl Verbosity {
    /// `level` counts the `-v`s. Tags add to what is shown, until `clear` or `none`.
    pub fn new(level: u8, words: &[String]) -> Result<Self> {
        let mut tags = [NORMAL, NOTICE, VERBOSE][..=usize::from(level.min(2))].concat();
        let named: Vec<(String, Tag)> = Tag::value_variants()
            .iter()
            .filter_map(|tag| Some((tag.to_possible_value()?.get_name().into(), *tag)))
            .collect();
        for word in words.iter().map(|word| word.trim_start_matches('+')) {
            match word {
                "all" => tags.extend(Tag::value_variants()),
                "clear" | "none" => tags.clear(),
                "" | "normal" => tags.extend(NORMAL),
                "notice" => tags.extend([NORMAL, NOTICE].concat()),
                "verbose" => tags.extend([NORMAL, NOTICE, VERBOSE].concat()),
                "fileop" => tags.push(Fileops),
                _ => {
                    let (pattern, before) = (Pattern::new(word), tags.len());
                    tags.extend(
                        named
                            .iter()
                            .filter(|(name, _)| pattern.matches(name))
                            .map(|(_, tag)| *tag),
                    );
                    if tags.len() == before {
                        return Err(usage(unknown(
                            "-V tag",
                            word,
                            named.iter().map(|(name, _)| name.as_str()).chain(SETS),
                        )));
                    }
                }
            }
        }
        Ok(Self(tags))
    }

    pub fn shows(&self, tag: Tag) -> bool {
        self.0.contains(&tag)
    }
}
