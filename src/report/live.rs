//! The live display on a terminal: a line for each running package and download, and one for the whole run.

use super::Event;
use super::console::BARS;
use crate::sync::lock;
use crate::time::span;
use indicatif::{MultiProgress, ProgressBar, ProgressState, ProgressStyle};
use std::collections::HashMap;
use std::time::{Duration, Instant};

pub struct Live {
    bars: MultiProgress,
    overall: ProgressBar,
    lines: HashMap<String, ProgressBar>,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ")
}

impl Live {
    pub fn new() -> Self {
        let bars = MultiProgress::new();
        *lock(&BARS) = Some(bars.clone());
        let overall = bars.add(ProgressBar::new(0).with_style(style("")));
        overall.enable_steady_tick(Duration::from_millis(500));
        Self {
            bars,
            overall,
            lines: HashMap::new(),
        }
    }

    fn line(&mut self, key: String, label: &str, template: &str) -> &ProgressBar {
        self.lines.entry(key).or_insert_with(|| {
            let line = ProgressBar::no_length()
                .with_style(style(template))
                .with_prefix(label.to_owned());
            let line = self.bars.insert_before(&self.overall, line);
            line.enable_steady_tick(Duration::from_millis(500));
            line
        })
    }

    fn end(&mut self, key: &str) {
        if let Some(line) = self.lines.remove(key) {
            line.finish_and_clear();
            self.bars.remove(&line);
        }
    }

    pub fn show(&mut self, event: &Event) {
        const PACKAGE: &str = "  {prefix:24!} {msg:20} {elapsed}";
        match *event {
            Event::Progress {
                done,
                total,
                seconds_left,
            } => {
                let since = Instant::now();
                let left = move |_: &ProgressState, out: &mut dyn std::fmt::Write| {
                    if let Some(left) = seconds_left
                        .map(|left| left - since.elapsed().as_secs_f64())
                        .filter(|left| *left >= 1.0)
                    {
                        let _ =
                            write!(out, ", about {} left", span(left.round()).replace(".0", ""));
                    }
                };
                self.overall.set_style(
                    style("[{bar:24}] {pos}/{len} packages, {elapsed}{left}")
                        .with_key("left", left),
                );
                self.overall.set_length(total as u64);
                self.overall.set_position(done as u64);
            }
            Event::Started { package, .. } => self.line(package.into(), package, PACKAGE).tick(),
            Event::Step { package, step } => self
                .line(package.into(), package, PACKAGE)
                .set_message(step.name()),
            Event::Download {
                package,
                file,
                bytes,
                total,
            } => {
                let line = self.line(
                    format!("{package}/{file}"),
                    file,
                    "  {prefix:24!} [{bar:18}] {bytes} {bytes_per_sec}",
                );
                if total > 0 {
                    line.set_length(total);
                }
                line.set_position(bytes);
            }
            Event::Downloaded { package, file } => self.end(&format!("{package}/{file}")),
            Event::Finished { package, .. }
            | Event::Failed { package, .. }
            | Event::Stopped { package } => {
                let own = |key: &&String| key.split('/').next() == Some(package);
                self.lines
                    .keys()
                    .filter(own)
                    .cloned()
                    .collect::<Vec<_>>()
                    .iter()
                    .for_each(|key| self.end(key));
            }
            Event::Warning { .. } | Event::Note { .. } | Event::Summary(_) => {}
        }
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        *lock(&BARS) = None;
        self.lines
            .values()
            .chain([&self.overall])
            .for_each(ProgressBar::finish_and_clear);
    }
}
