//! How each event reads.

use super::{Ending, Event, Summary, Tag};
use crate::text::{count, some_of};
use crate::time::span;
use std::fmt::Write;

/// What the user would type to reach this tree and prefix again.
#[derive(Clone, Debug)]
pub struct Invocation {
    pub build: String,
    pub tool: String,
    /// Several packages may fail, so `LAST` alone would not say which.
    pub relaxed: bool,
}

pub fn text(event: &Event, invocation: &Invocation) -> Option<(Tag, String)> {
    let about = |package: &Option<&str>, text: &str| {
        package.map_or(text.into(), |name| format!("{name}: {text}"))
    };
    Some(match event {
        Event::Progress { .. } | Event::Download { .. } => return None,
        Event::Started {
            package,
            version,
            reason,
        } => (
            Tag::PkgBegin,
            format!(
                "{package}: building {version}{}({reason})",
                if version.is_empty() { "" } else { " " }
            ),
        ),
        Event::Step { package, step } => (Tag::PkgStep, format!("{package}: {step}")),
        Event::Downloaded { package, file } => {
            (Tag::PkgStep, format!("{package}: downloaded {file}"))
        }
        Event::Finished {
            package,
            ending,
            seconds,
        } => match ending {
            Ending::Built => (
                Tag::PkgFinish,
                format!("{package}: done in {}", span(*seconds)),
            ),
            Ending::Restored => (
                Tag::PkgFinish,
                format!("{package}: restored from the cache in {}", span(*seconds)),
            ),
            Ending::Unchanged => (
                Tag::PkgSkip,
                format!("{package}: up to date, since its dependencies came out the same"),
            ),
        },
        Event::Stopped { package } => (Tag::PkgFinish, format!("{package}: stopped")),
        Event::Warning { package, text } => (Tag::Warning, about(package, text)),
        Event::Note { tag, package, text } => (*tag, about(package, text)),
        Event::Failed {
            package,
            cause,
            log_tail,
            log,
            ..
        } => {
            let mut text = format!("{package}: {cause}");
            log_tail
                .iter()
                .for_each(|line| text += &format!("\n  | {line}"));
            if let Some(log) = log {
                let which = if invocation.relaxed {
                    format!("{package}:")
                } else {
                    String::new()
                };
                let _ = write!(text, "\n  log:    {}", log.display());
                let _ = write!(text, "\n  resume: {} -r {which}LAST", invocation.build);
                let _ = write!(text, "\n  shell:  {} -s {package}", invocation.tool);
            }
            (Tag::Fatal, text)
        }
        Event::Summary(_) => return None,
    })
}

pub fn summary(summary: &Summary, with_time: bool) -> String {
    let counts = [
        (summary.built.len(), "built"),
        (summary.restored.len(), "restored from the cache"),
        (summary.up_to_date, "up to date"),
        (summary.failed.len(), "failed"),
        (summary.held_back.len(), "not built"),
    ];
    let mut parts: Vec<String> = Vec::new();
    for (number, what) in counts.into_iter().filter(|(number, _)| *number > 0) {
        parts.push(if parts.is_empty() {
            format!("{} {what}", count(number, "package"))
        } else {
            format!("{number} {what}")
        });
    }
    let mut text = if parts.is_empty() {
        "nothing to build".into()
    } else {
        parts.join(", ")
    };
    if with_time {
        let _ = write!(text, " ({})", span(summary.seconds));
    }
    if !summary.failed.is_empty() {
        let _ = write!(text, "\n  failed:    {}", summary.failed.join(", "));
    }
    let mut reasons: indexmap::IndexMap<&str, Vec<&str>> = indexmap::IndexMap::new();
    summary
        .held_back
        .iter()
        .for_each(|(name, why)| reasons.entry(why).or_default().push(name));
    for (why, names) in reasons {
        let _ = write!(text, "\n  held back: {} ({why})", some_of(names));
    }
    for path in &summary.results {
        let _ = write!(text, "\n  result:    {}", path.display());
    }
    text
}
