//! The wording of each event.

use super::console::Colour;
use super::event::{Ending, Event, Summary};
use super::verbosity::{Tag, Verbosity};
use crate::text::{count, some_of};
use crate::time::span;
use indexmap::IndexMap;
use std::path::Path;

/// The command lines that messages suggest, as this user calls the program.
#[derive(Clone, Debug, Default)]
pub struct Invocation {
    /// The command that builds, with the options that lead to this tree and prefix.
    pub build: String,
    /// The command that takes pkgtool's flags, with the same options.
    pub tool: String,
    /// The build that the user has asked for.
    pub again: String,
    pub after_one_of_several: NextSteps,
    pub after_only_job: NextSteps,
}

/// What the user can do after a job has failed.
#[derive(Clone, Debug, Default)]
pub struct NextSteps {
    /// The command that builds what is left.
    pub resume: String,
    /// The request's arguments for the package shell. The text is empty, or starts with a blank.
    pub shell_arguments: String,
}

/// A message, and the tag that decides whether the terminal shows it.
pub struct TaggedText {
    pub tag: Tag,
    pub text: String,
}

impl TaggedText {
    /// A message about a package starts with its name.
    fn new(tag: Tag, package: Option<&str>, text: &str) -> Self {
        let text = match package {
            Some(name) => format!("{name}: {text}"),
            None => text.into(),
        };
        Self { tag, text }
    }
}

/// The message for an event. `None` for progress, which only the live display shows, and for the
/// summary.
pub fn of_event(event: &Event, tool: &str, next: &NextSteps) -> Option<TaggedText> {
    let about = |package, tag, text: &str| TaggedText::new(tag, Some(package), text);

    let message = match *event {
        Event::Progress { .. } | Event::Download { .. } | Event::Summary(_) => return None,
        Event::Started {
            package,
            version,
            ref reason,
        } => about(package, Tag::PkgBegin, &started(version, reason)),
        Event::Step { package, step } => about(package, Tag::PkgStep, &step.to_string()),
        Event::Downloaded { package, file } => {
            about(package, Tag::PkgStep, &format!("downloaded {file}"))
        }
        Event::Finished {
            package,
            ending,
            seconds,
        } => finished(package, ending, seconds),
        Event::Failed {
            package,
            cause,
            log_tail,
            ref log,
            ..
        } => {
            let mut text = cause.to_owned();
            for line in log_tail {
                text += &format!("\n  | {line}");
            }
            if let Some(log) = log {
                text += &next_steps(package, log, tool, next);
            }
            about(package, Tag::Fatal, &text)
        }
        Event::Stopped { package } => about(package, Tag::PkgFinish, "stopped"),
        Event::Warning { package, ref text } => TaggedText::new(Tag::Warning, package, text),
        Event::Note {
            tag,
            package,
            ref text,
        } => TaggedText::new(tag, package, text),
    };
    Some(message)
}

fn started(version: &str, reason: &str) -> String {
    if version.is_empty() {
        format!("building ({reason})")
    } else {
        format!("building {version} ({reason})")
    }
}

fn finished(package: &str, ending: Ending, seconds: f64) -> TaggedText {
    let tag = match ending {
        Ending::Built | Ending::Restored => Tag::PkgFinish,
        Ending::Unchanged | Ending::Kept => Tag::PkgSkip,
    };
    let text = match ending {
        Ending::Built => format!("done in {}", span(seconds)),
        Ending::Restored => format!("restored from the cache in {}", span(seconds)),
        Ending::Unchanged => "up to date, since its dependencies came out the same".into(),
        Ending::Kept => "up to date".into(),
    };
    TaggedText::new(tag, Some(package), &text)
}

/// What the user can do about a failure.
fn next_steps(package: &str, log: &Path, tool: &str, next: &NextSteps) -> String {
    let NextSteps {
        resume,
        shell_arguments,
    } = next;

    let mut text = format!("\n  log:    {}", log.display());
    text += &format!("\n  resume: {resume}");
    text += &format!("\n  shell:  {tool} -s {package}{shell_arguments}");
    text
}

/// The word that a summary starts with.
pub struct SummaryHeading {
    pub word: &'static str,
    pub colour: Colour,
}

pub fn summary_heading(summary: &Summary) -> SummaryHeading {
    let heading = |word, colour| SummaryHeading { word, colour };
    if summary.interrupted {
        heading("interrupted:", Colour::Red)
    } else if summary.succeeded() {
        heading("finished:", Colour::Green)
    } else {
        heading("failed:", Colour::Red)
    }
}

/// All that follows the heading.
pub fn of_summary(summary: &Summary, verbosity: &Verbosity) -> String {
    let mut text = package_counts(summary);
    if verbosity.shows(Tag::BuildFinishTime) {
        text += &format!(" ({})", span(summary.seconds));
    }
    if !summary.failed.is_empty() {
        text += &format!("\n  failed:    {}", summary.failed.join(", "));
    }

    let mut names_by_reason: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for (name, reason) in &summary.held_back {
        names_by_reason.entry(reason).or_default().push(name);
    }
    for (reason, names) in names_by_reason {
        text += &format!("\n  held back: {} ({reason})", some_of(names));
    }

    for path in &summary.results {
        text += &format!("\n  result:    {}", path.display());
    }
    text
}

/// "3 packages built, 2 up to date".
fn package_counts(summary: &Summary) -> String {
    let wholly_built = summary.built.len() - summary.partial_step_counts.len();
    let counts = [
        (wholly_built, "built"),
        (summary.restored.len(), "restored from the cache"),
        (summary.up_to_date, "up to date"),
        (summary.failed.len(), "failed"),
        (summary.held_back.len(), "not built"),
    ];

    let mut parts = Vec::new();
    for (number, outcome) in counts {
        if number == 0 {
            continue;
        }
        if parts.is_empty() {
            parts.push(format!("{} {outcome}", count(number, "package")));
        } else {
            parts.push(format!("{number} {outcome}"));
        }
    }

    if !summary.partial_step_counts.is_empty() {
        let steps = count(summary.partial_step_counts.iter().sum(), "step");
        let packages = count(summary.partial_step_counts.len(), "package");
        parts.insert(0, format!("{steps} of {packages} run"));
    }

    if parts.is_empty() {
        return "nothing to build".into();
    }
    parts.join(", ")
}
