//! Reads the packages' times from a build.log, crossmill's or midipix_build's.

use crate::error::PathContext;
use crate::process::log_file;
use crate::recipe::Step;
use crate::state::history::{History, Span};
use anyhow::{Result, ensure};
use jiff::civil::{DateTime, date};
use regex::Regex;
use std::collections::HashMap;
use std::path::Path;

/// A line about a package's start or end: the time, and then midipix_build's wording or ours.
const LINE_PATTERN: &str = concat!(
    r"(?<time>\d{4}/\d\d/\d\d \d\d:\d\d:\d\d) .*?(?:",
    r"(?<their_verb>Starting|Finished) `(?<their_package>[^']+)' build\b",
    r"|(?<package>[^ :]+): (?<verb>building|done) )",
);

struct BuildLogLine<'a> {
    /// Seconds since 1970, in the log's own time zone.
    time: f64,
    package: &'a str,
    is_start: bool,
}

/// A log has whole seconds, and each package in it counts as one step.
pub fn read_log(path: &Path) -> Result<History> {
    let pattern = Regex::new(LINE_PATTERN)?;

    let mut history = History::default();
    let mut start_times = HashMap::new();
    let mut run_start = None;
    for line in log_file::lines_from(path, 0).at("read", path)? {
        let Some(line) = parse_line(&pattern, line.trim_end()) else {
            continue;
        };
        if line.is_start {
            start_times.insert(line.package.to_owned(), line.time);
        } else if let Some(start) = start_times.remove(line.package) {
            let span = Span {
                step: Step::Build,
                start,
                seconds: line.time - start,
            };
            let run = *run_start.get_or_insert(start);
            history.add(line.package, run, vec![span], None);
        }
    }

    ensure!(
        !history.0.is_empty(),
        "{} tells of no finished package",
        path.display()
    );
    Ok(history)
}

fn parse_line<'a>(pattern: &Regex, line: &'a str) -> Option<BuildLogLine<'a>> {
    // midipix_build words the start of a group or a step as it does that of a package.
    if line.contains("build group") || line.contains("build step") {
        return None;
    }

    let found = pattern.captures(line)?;
    let time = DateTime::strptime("%Y/%m/%d %H:%M:%S", &found["time"]).ok()?;
    let package = found.name("their_package").or(found.name("package"))?;
    let verb = found.name("their_verb").or(found.name("verb"))?;

    Some(BuildLogLine {
        time: time.duration_since(date(1970, 1, 1).into()).as_secs_f64(),
        package: package.as_str(),
        is_start: matches!(verb.as_str(), "Starting" | "building"),
    })
}
