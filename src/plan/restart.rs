//! The grammar of `-r`.
//!
//! ```text
//! ALL | LAST | [*[*[*]]]name[,…]    and then    [:ALL | :LAST | :[^|<|<=|>|>=]step[,…]]
//! ```

use super::work::Demand;
use crate::error::usage;
use crate::named::Named;
use crate::recipe::{Step, StepSet};
use crate::spelling::unknown;
use std::str::FromStr;

/// The words that stand for all steps whose names start with the same word.
const STEP_FAMILIES: [&str; 5] = ["@fetch", "@configure", "@build", "@install", "@clean"];

const OPERATOR_CHARACTERS: [char; 4] = ['^', '<', '>', '='];

/// The argument of one `-r`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Restart {
    /// As the user typed it.
    pub text: String,
    pub subject: Subject,
    pub spread: Spread,
    pub demand: Demand,
}

impl Restart {
    /// The steps that are named one by one after the colon. Empty if the list has an operator.
    pub fn listed_steps(&self) -> StepSet {
        let (_, steps) = self.text.split_once(':').unwrap_or_default();
        if steps.starts_with(OPERATOR_CHARACTERS) {
            return StepSet::NONE;
        }
        steps.split(',').filter_map(Step::from_name).collect()
    }
}

/// The packages that a restart names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    All,
    LastFailed,
    Named(Vec<String>),
}

/// Which other packages a restart reaches. The number of stars says so.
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

impl FromStr for Restart {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        parse(text).map_err(|cause| usage(format!("-r {text}: {cause}")))
    }
}

fn parse(text: &str) -> Result<Restart, String> {
    let (packages, steps) = match text.split_once(':') {
        Some((packages, steps)) => (packages, Some(steps)),
        None => (text, None),
    };

    let names = packages.trim_start_matches('*');
    let spread = match packages.len() - names.len() {
        0 => Spread::None,
        1 => Spread::Needed,
        2 => Spread::Dependencies,
        3 => Spread::Dependants,
        _ => return Err("at most three stars".into()),
    };
    let subject = parse_subject(names)?;

    let demand = match steps {
        None if subject == Subject::LastFailed => Demand::AsNeeded,
        None | Some("ALL") => Demand::Everything,
        Some("LAST") => Demand::AsNeeded,
        Some(steps) => Demand::Steps(parse_steps(steps)?),
    };
    Ok(Restart {
        text: text.into(),
        subject,
        spread,
        demand,
    })
}

fn parse_subject(names: &str) -> Result<Subject, String> {
    match names {
        "ALL" => Ok(Subject::All),
        "LAST" => Ok(Subject::LastFailed),
        _ if names.split(',').any(str::is_empty) => Err("a package's name is missing".into()),
        _ if names.contains('*') => Err("stars go once, before the first name".into()),
        _ => Ok(Subject::Named(names.split(',').map(String::from).collect())),
    }
}

/// Parses a list of steps, with the operator before it.
fn parse_steps(text: &str) -> Result<StepSet, String> {
    let list = text.trim_start_matches(OPERATOR_CHARACTERS);
    let operator = &text[..text.len() - list.len()];

    let mut named = StepSet::NONE;
    for word in list.split(',') {
        named = named | parse_step_or_family(word)?;
    }
    let steps = apply_operator(operator, named)?;
    if steps.is_empty() {
        return Err("that leaves no step to run".into());
    }

    // A package that gets as far as `install_rpm` is finished, unless the user says otherwise.
    let excludes_finish = operator == "^" && named.contains(Step::Finish);
    if steps.contains(Step::InstallRpm) && !excludes_finish {
        Ok(steps.with(Step::Finish))
    } else {
        Ok(steps)
    }
}

fn parse_step_or_family(word: &str) -> Result<StepSet, String> {
    let steps: StepSet = match word.strip_prefix('@') {
        Some(family) => Step::all().filter(|step| step.family() == family).collect(),
        None => Step::from_name(word).into_iter().collect(),
    };
    if steps.is_empty() {
        let known: Vec<&str> = Step::names().chain(STEP_FAMILIES).collect();
        return Err(unknown("step", word, known));
    }
    Ok(steps)
}

fn apply_operator(operator: &str, named: StepSet) -> Result<StepSet, String> {
    let first = named.first().unwrap_or(Step::Finish);
    let last = named.last().unwrap_or(Step::Finish);
    match operator {
        "" => Ok(named),
        "^" => Ok((StepSet::ALL - named).without(Step::Finish)),
        "<" => Ok(StepSet::ALL - StepSet::starting_at(first)),
        "<=" => Ok(StepSet::through(last)),
        ">" => Ok(StepSet::ALL - StepSet::through(last)),
        ">=" => Ok(StepSet::starting_at(first)),
        other => Err(format!("`{other}` is none of ^ < <= > >=")),
    }
}
