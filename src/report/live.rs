//! The live display on a terminal: a line for each running package and download, and one for the
//! whole run.

use super::console::LIVE_BARS;
use super::event::Event;
use super::terminal;
use crate::named::Named;
use crate::sync::lock;
use crate::time::span;
use indicatif::{MultiProgress, ProgressBar, ProgressState, ProgressStyle};
use std::collections::HashMap;
use std::fmt::Write;
use std::time::{Duration, Instant};

const PACKAGE_TEMPLATE: &str = "  {prefix:24!} {msg:20} {elapsed}";
const DOWNLOAD_TEMPLATE: &str = "  {prefix:24!} [{bar:18}] {bytes} {bytes_per_sec}";
const OVERALL_TEMPLATE: &str = "[{bar:24}] {pos}/{len} packages, {elapsed}{left}";
const REDRAW_INTERVAL: Duration = Duration::from_millis(500);

/// The display is on the terminal for as long as this value lives.
pub struct LiveDisplay {
    bars: MultiProgress,
    /// The bottom line.
    overall: ProgressBar,
    lines: HashMap<LineKey, ProgressBar>,
}

/// What a line is about: a package's steps, or one of its downloads.
#[derive(Clone, PartialEq, Eq, Hash)]
struct LineKey {
    package: String,
    download: Option<String>,
}

impl LineKey {
    fn of_package(package: &str) -> Self {
        Self {
            package: package.into(),
            download: None,
        }
    }

    fn of_download(package: &str, file: &str) -> Self {
        Self {
            package: package.into(),
            download: Some(file.into()),
        }
    }

    fn new_bar(&self) -> ProgressBar {
        let bar = ProgressBar::no_length();
        match &self.download {
            Some(file) => bar
                .with_style(style(DOWNLOAD_TEMPLATE))
                .with_prefix(file.clone()),
            None => bar
                .with_style(style(PACKAGE_TEMPLATE))
                .with_prefix(self.package.clone()),
        }
    }
}

impl LiveDisplay {
    pub fn new() -> Self {
        let bars = MultiProgress::with_draw_target(terminal::draw_target());
        *lock(&LIVE_BARS) = Some(bars.clone());

        // The bottom line stays blank until the number of packages is known.
        let overall = bars.add(ProgressBar::new(0).with_style(style("")));
        overall.enable_steady_tick(REDRAW_INTERVAL);
        Self {
            bars,
            overall,
            lines: HashMap::new(),
        }
    }

    pub fn update(&mut self, event: &Event) {
        match *event {
            Event::Progress {
                done,
                total,
                seconds_left,
            } => {
                self.overall.set_style(overall_style(seconds_left));
                self.overall.set_length(total as u64);
                self.overall.set_position(done as u64);
            }
            Event::Started { package, .. } => self.line(LineKey::of_package(package)).tick(),
            Event::Step { package, step } => {
                let line = self.line(LineKey::of_package(package));
                line.set_message(step.name());
            }
            Event::Download {
                package,
                file,
                bytes,
                total,
            } => {
                let line = self.line(LineKey::of_download(package, file));
                if total > 0 {
                    line.set_length(total);
                }
                line.set_position(bytes);
            }
            Event::Downloaded { package, file } => {
                self.remove_line(&LineKey::of_download(package, file));
            }
            Event::Finished { package, .. }
            | Event::Failed { package, .. }
            | Event::Stopped { package } => self.remove_lines_of(package),
            Event::Warning { .. } | Event::Note { .. } | Event::Summary(_) => {}
        }
    }

    pub fn show_silence(&mut self, package: &str, silence: Option<Duration>) {
        let Some(line) = self.lines.get(&LineKey::of_package(package)) else {
            return;
        };
        let note = match silence {
            Some(silence) => format!(
                ", silent for {}",
                span(silence.as_secs() as f64).replace(".0", "")
            ),
            None => String::new(),
        };
        line.set_style(style(&format!("{PACKAGE_TEMPLATE}{note}")));
    }

    /// Adds the line if it is not there yet.
    fn line(&mut self, key: LineKey) -> &ProgressBar {
        self.lines.entry(key).or_insert_with_key(|key| {
            let line = self.bars.insert_before(&self.overall, key.new_bar());
            line.enable_steady_tick(REDRAW_INTERVAL);
            line
        })
    }

    fn remove_line(&mut self, key: &LineKey) {
        if let Some(line) = self.lines.remove(key) {
            line.finish_and_clear();
            self.bars.remove(&line);
        }
    }

    fn remove_lines_of(&mut self, package: &str) {
        let keys: Vec<LineKey> = self.lines.keys().cloned().collect();
        for key in keys {
            if key.package == package {
                self.remove_line(&key);
            }
        }
    }
}

impl Drop for LiveDisplay {
    fn drop(&mut self) {
        *lock(&LIVE_BARS) = None;
        for line in self.lines.values() {
            line.finish_and_clear();
        }
        self.overall.finish_and_clear();
    }
}

/// The style of the bottom line. Its estimate counts down by itself until the next estimate
/// replaces it.
fn overall_style(seconds_left: Option<f64>) -> ProgressStyle {
    let estimated_at = Instant::now();
    let write_time_left = move |_: &ProgressState, out: &mut dyn Write| {
        let Some(estimate) = seconds_left else {
            return;
        };
        let left = estimate - estimated_at.elapsed().as_secs_f64();
        if left >= 1.0 {
            let whole_seconds = span(left.round()).replace(".0", "");
            let _ = write!(out, ", about {whole_seconds} left");
        }
    };
    style(OVERALL_TEMPLATE).with_key("left", write_time_left)
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ")
}
