//! The grammar of `-r`: `ALL`, `LAST` or `[*[*[*]]]name[,…]`, then `[:ALL|LAST|[^|<|<=|>|>=]step,…]`.

use super::Demand;
use crate::error::usage;
use crate::recipe::{Step, StepSet};
use crate::spelling::unknown;
use anyhow::Result;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    All,
    LastFailed,
    Named(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    None,
    /// `*`: dependencies too, as needed.
    Needed,
    /// `**`: dependencies too, by force.
    Dependencies,
    /// `***`: dependants instead.
    Dependants,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Restart {
    pub subject: Subject,
    pub spread: Spread,
    pub demand: Demand,
}

impl std::str::FromStr for Restart {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (who, steps) = text
            .split_once(':')
            .map_or((text, None), |(who, steps)| (who, Some(steps)));
        let names = who.trim_start_matches('*');
        let spreads = [
            Spread::None,
            Spread::Needed,
            Spread::Dependencies,
            Spread::Dependants,
        ];
        let spread = *spreads
            .get(who.len() - names.len())
            .ok_or_else(|| usage(format!("-r {text}: at most three stars")))?;
        let subject = match names {
            "ALL" => Subject::All,
            "LAST" => Subject::LastFailed,
            _ if names.split(',').any(str::is_empty) => {
                return Err(usage(format!("-r {text}: a package's name is missing")));
            }
            _ if names.contains('*') => {
                return Err(usage(format!(
                    "-r {text}: stars go once, before the first name"
                )));
            }
            _ => Subject::Named(names.split(',').map(String::from).collect()),
        };
        let demand = match steps {
            None if subject == Subject::LastFailed => Demand::AsNeeded,
            None | Some("ALL") => Demand::Everything,
            Some("LAST") => Demand::AsNeeded,
            Some(list) => Demand::Steps(
                parse_steps(list).map_err(|cause| usage(format!("-r {text}: {cause}")))?,
            ),
        };
        Ok(Self {
            subject,
            spread,
            demand,
        })
    }
}

fn parse_steps(text: &str) -> Result<StepSet, String> {
    let list = text.trim_start_matches(['^', '<', '>', '=']);
    let mut named = StepSet::NONE;
    for word in list.split(',') {
        let matches = |step: &Step| {
            word.strip_prefix('@')
                .map_or(step.name() == word, |family| step.family() == family)
        };
        let steps: StepSet = StepSet::ALL.iter().filter(matches).collect();
        if steps.is_empty() {
            let families = ["@fetch", "@configure", "@build", "@install", "@clean"];
            return Err(unknown(
                "step",
                word,
                Step::ALL.iter().map(|step| step.name()).chain(families),
            ));
        }
        named = named | steps;
    }
    let (first, last) = (
        named.first().unwrap_or(Step::Finish),
        named.last().unwrap_or(Step::Finish),
    );
    let steps = match &text[..text.len() - list.len()] {
        "" => named,
        "^" => (StepSet::ALL - named).without(Step::Finish),
        "<" => StepSet::ALL - StepSet::starting_at(first),
        "<=" => StepSet::through(last),
        ">" => StepSet::ALL - StepSet::through(last),
        ">=" => StepSet::starting_at(first),
        other => return Err(format!("`{other}` is none of ^ < <= > >=")),
    };
    if steps.is_empty() {
        return Err("that leaves no step to run".into());
    }
    let excludes_finish = text.starts_with('^') && named.contains(Step::Finish);
    Ok(if steps.contains(Step::InstallRpm) && !excludes_finish {
        steps.with(Step::Finish)
    } else {
        steps
    })
}
