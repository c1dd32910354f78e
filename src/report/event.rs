//! What a build has to tell. As JSON, one event a line, this is a public interface.

use super::Tag;
use crate::recipe::Step;
use serde::Serialize;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Built,
    /// From the binary cache.
    Restored,
    /// Its dependencies were rebuilt, and came out the same.
    Unchanged,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    pub built: Vec<String>,
    pub restored: Vec<String>,
    pub up_to_date: usize,
    pub failed: Vec<String>,
    /// Each package that was not built, with the reason.
    pub held_back: Vec<(String, String)>,
    pub interrupted: bool,
    /// What went wrong outside any package: a trigger, or a distribution.
    pub errors: Vec<String>,
    pub seconds: f64,
    pub prefix: PathBuf,
    /// The directories that were installed into, and the distributions that were written.
    pub results: Vec<PathBuf>,
}

impl Summary {
    pub fn succeeded(&self) -> bool {
        self.failed.is_empty()
            && self.held_back.is_empty()
            && self.errors.is_empty()
            && !self.interrupted
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event<'a> {
    /// `seconds_left` is known if earlier builds were timed.
    Progress {
        done: usize,
        total: usize,
        seconds_left: Option<f64>,
    },
    Started {
        package: &'a str,
        version: &'a str,
        reason: String,
    },
    Step {
        package: &'a str,
        step: Step,
    },
    /// `total` is 0 if the server does not say.
    Download {
        package: &'a str,
        file: &'a str,
        bytes: u64,
        total: u64,
    },
    Downloaded {
        package: &'a str,
        file: &'a str,
    },
    Finished {
        package: &'a str,
        ending: Ending,
        seconds: f64,
    },
    Failed {
        package: &'a str,
        step: Option<Step>,
        cause: &'a str,
        log_tail: &'a [String],
        log: Option<PathBuf>,
    },
    Stopped {
        package: &'a str,
    },
    Warning {
        package: Option<&'a str>,
        text: String,
    },
    Note {
        tag: Tag,
        package: Option<&'a str>,
        text: String,
    },
    Summary(&'a Summary),
}
