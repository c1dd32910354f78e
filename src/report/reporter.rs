//! Hands each event to the terminal, build.log and the JSON stream.

use super::console::Colour;
use super::live::Live;
use super::{Event, Invocation, Tag, Verbosity, console, wording};
use crate::process::log_file::LogFile;
use crate::sync::lock;
use crate::time;
use crate::urls::redact;
use serde::Serialize;
use std::sync::{Mutex, OnceLock};

pub struct Reporter {
    pub verbosity: Verbosity,
    invocation: Invocation,
    json: bool,
    log: OnceLock<LogFile>,
    live: Mutex<Option<Live>>,
}

#[derive(Serialize)]
struct Stamped<'a> {
    time: f64,
    #[serde(flatten)]
    event: &'a Event<'a>,
}

impl Reporter {
    pub fn new(verbosity: Verbosity, invocation: Invocation, json: bool) -> Self {
        Self {
            verbosity,
            invocation,
            json,
            log: OnceLock::new(),
            live: Mutex::default(),
        }
    }

    /// From here on, every message also goes to `log`, and a terminal shows the live display.
    pub fn begin_work(&self, log: LogFile) {
        let _ = self.log.set(log);
        *lock(&self.live) =
            (console::is_terminal() && self.verbosity.shows(Tag::PkgBegin)).then(Live::new);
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
        if self.json {
            console::out_line(redact(
                &serde_json::to_string(&Stamped {
                    time: time::now(),
                    event,
                })
                .unwrap_or_default(),
            ));
        }
        let mut live = lock(&self.live);
        live.iter_mut().for_each(|live| live.show(event));
        let (tag, text) = match event {
            Event::Summary(summary) => {
                *live = None;
                let (colour, word) = match summary.interrupted {
                    true => (Colour::Red, "interrupted:"),
                    false if summary.succeeded() => (Colour::Green, "finished:"),
                    false => (Colour::Red, "failed:"),
                };
                let text = wording::summary(summary, self.verbosity.shows(Tag::BuildFinishTime));
                self.keep(&format!("{word} {text}"));
                if self.verbosity.shows(Tag::BuildFinish) {
                    console::say(format_args!("{} {text}", console::paint(colour, word)));
                }
                return;
            }
            _ => match wording::text(event, &self.invocation) {
                Some(message) => message,
                None => return,
            },
        };
        match tag {
            Tag::Fatal => self.keep(&format!("error: {text}")),
            Tag::Warning => self.keep(&format!("warning: {text}")),
            _ => self.keep(&text),
        }
        match tag {
            _ if !self.verbosity.shows(tag)
                || live.is_some() && matches!(event, Event::Started { .. }) => {}
            Tag::Fatal => log::error!("{text}"),
            Tag::Warning => log::warn!("{text}"),
            _ => console::say(text),
        }
    }

    fn keep(&self, text: &str) {
        if let Some(log) = self.log.get() {
            log.line(format_args!(
                "{} {text}",
                time::local_now().strftime("%Y/%m/%d %H:%M:%S")
            ));
        }
    }
}
