//! Hands each event to the terminal, build.log and the JSON stream.

use super::event::{Event, Summary};
use super::live::LiveDisplay;
use super::verbosity::{Tag, Verbosity};
use super::wording::{Invocation, NextSteps, TaggedText};
use super::{console, wording};
use crate::process::log_file::LogFile;
use crate::sync::lock;
use crate::time;
use crate::urls::redact;
use serde::Serialize;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

/// The one place that a build's threads send their events to.
pub struct Reporter {
    pub verbosity: Verbosity,
    pub invocation: Invocation,
    prints_json: bool,
    build_log: OnceLock<LogFile>,
    job_count: OnceLock<usize>,
    /// The live display. Its lock also keeps build.log and the terminal in the same order.
    live: Mutex<Option<LiveDisplay>>,
}

/// A line of the JSON stream.
#[derive(Serialize)]
struct TimedEvent<'a> {
    time: f64,
    #[serde(flatten)]
    event: &'a Event<'a>,
}

impl Reporter {
    pub fn new(verbosity: Verbosity, invocation: Invocation) -> Self {
        Self {
            verbosity,
            invocation,
            prints_json: false,
            build_log: OnceLock::new(),
            job_count: OnceLock::new(),
            live: Mutex::default(),
        }
    }

    /// Also prints each event on standard output, as a line of JSON.
    pub fn printing_json(mut self) -> Self {
        self.prints_json = true;
        self
    }

    /// From here on, every message also goes to `log`, and a terminal shows the live display.
    pub fn begin_work(&self, log: LogFile, job_count: usize) {
        let _ = self.job_count.set(job_count);
        let _ = self.build_log.set(log);
        if console::is_terminal() && self.verbosity.shows(Tag::PkgBegin) {
            *lock(&self.live) = Some(LiveDisplay::new());
        }
    }

    pub fn next_steps(&self) -> &NextSteps {
        match self.job_count.get() {
            Some(1) => &self.invocation.after_only_job,
            _ => &self.invocation.after_one_of_several,
        }
    }

    /// Shows on the package's live line how long its step has printed nothing. `None` ends that.
    pub fn show_silence(&self, package: &str, silence: Option<Duration>) {
        if let Some(live) = lock(&self.live).as_mut() {
            live.show_silence(package, silence);
        }
    }

    pub fn warn(&self, package: Option<&str>, text: impl Into<String>) {
        self.send(&Event::Warning {
            package,
            text: text.into(),
        });
    }

    pub fn note(&self, tag: Tag, package: Option<&str>, text: impl Into<String>) {
        self.send(&Event::Note {
            tag,
            package,
            text: text.into(),
        });
    }

    pub fn send(&self, event: &Event) {
        if self.prints_json {
            print_json(event);
        }

        let mut live = lock(&self.live);
        if let Event::Summary(summary) = event {
            *live = None;
            self.report_summary(summary);
            return;
        }
        if let Some(live) = live.as_mut() {
            live.update(event);
        }

        let Some(message) = wording::of_event(event, &self.invocation.tool, self.next_steps())
        else {
            return;
        };
        self.log_message(&message);

        let has_live_line = live.is_some() && matches!(event, Event::Started { .. });
        if self.verbosity.shows(message.tag) && !has_live_line {
            print_message(&message);
        }
    }

    fn report_summary(&self, summary: &Summary) {
        let heading = wording::summary_heading(summary);
        let text = wording::of_summary(summary, &self.verbosity);

        self.log_line(&format!("{} {text}", heading.word));
        if self.verbosity.shows(Tag::BuildFinish) {
            let painted = console::paint(heading.colour, heading.word);
            console::say(format_args!("{painted} {text}"));
        }
    }

    fn log_message(&self, TaggedText { tag, text }: &TaggedText) {
        match tag {
            Tag::Fatal => self.log_line(&format!("error: {text}")),
            Tag::Warning => self.log_line(&format!("warning: {text}")),
            _ => self.log_line(text),
        }
    }

    fn log_line(&self, text: &str) {
        if let Some(log) = self.build_log.get() {
            let now = time::local_now();
            log.line(format_args!("{} {text}", now.strftime("%Y/%m/%d %H:%M:%S")));
        }
    }
}

fn print_json(event: &Event) {
    let timed = TimedEvent {
        time: time::now(),
        event,
    };
    let line = serde_json::to_string(&timed).unwrap_or_default();
    console::out_line(redact(&line));
}

fn print_message(TaggedText { tag, text }: &TaggedText) {
    match tag {
        Tag::Fatal => log::error!("{text}"),
        Tag::Warning => log::warn!("{text}"),
        _ => console::say(text),
    }
}
