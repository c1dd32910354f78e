//! What a build has to tell. As JSON, one event a line, this is a public interface.

use super::verbosity::Tag;
use crate::recipe::Step;
use serde::Serialize;
use std::path::PathBuf;

/// Something that happened in a build.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event<'a> {
    /// How many packages of the run are done.
    Progress {
        done: usize,
        total: usize,
        /// Known if earlier builds were timed.
        seconds_left: Option<f64>,
    },
    Started {
        package: &'a str,
        version: &'a str,
        /// Why the package is built.
        reason: String,
    },
    /// A step begins.
    Step {
        package: &'a str,
        step: Step,
    },
    /// A download is under way.
    Download {
        package: &'a str,
        file: &'a str,
        bytes: u64,
        /// The file's size, or 0 if the server does not say.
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
    /// The package's build was cancelled, through no fault of its own.
    Stopped {
        package: &'a str,
    },
    Warning {
        package: Option<&'a str>,
        text: String,
    },
    /// Any other message. Its tag decides whether the terminal shows it.
    Note {
        tag: Tag,
        package: Option<&'a str>,
        text: String,
    },
    /// The last event of a run.
    Summary(&'a Summary),
}

/// How a package came to be finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Built,
    /// From the binary cache.
    Restored,
    /// Its dependencies were rebuilt, and came out the same.
    Unchanged,
    /// It is up to date, and had a job only for its tests.
    #[serde(rename = "unchanged")]
    Kept,
}

/// What a whole run achieved.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    pub built: Vec<String>,
    /// The number of steps of each built package that `-r` took through only a part of its build.
    #[serde(skip)]
    pub partial_step_counts: Vec<usize>,
    /// The packages that came from the binary cache.
    pub restored: Vec<String>,
    pub up_to_date: usize,
    pub failed: Vec<String>,
    /// Each package that was not built, with the reason. In JSON, each is an array of name and
    /// reason.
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
