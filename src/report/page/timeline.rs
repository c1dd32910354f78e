//! The timeline: a lane for each package, with a bar for each step of its last run.

use super::html::lane_row;
use crate::report::profile::PackageProfile;
use crate::time::span;

/// The CSS classes that colour the bars.
const BAR_CLASSES: [&str; 5] = ["fetch", "configure", "build", "install", "failed"];
/// The shortest length of a timeline, which prevents a division by zero.
const MIN_SECONDS: f64 = 1e-6;

struct TimelineLayout<'a> {
    lanes: Vec<TimelineLane<'a>>,
    seconds: f64,
}

struct TimelineLane<'a> {
    package: &'a PackageProfile,
    /// Added to a time of day, it gives the place on the timeline.
    shift: f64,
}

pub fn render(packages: &[PackageProfile]) -> String {
    let layout = lay_out(packages);
    let total = span(layout.seconds);
    let legend = BAR_CLASSES
        .map(|class| format!("<i class=\"{class}\"></i>{class}"))
        .join(" ");

    let mut html = format!(
        "<h2>Timeline</h2><p class=\"key\">{legend} <span>{total} in all</span></p>\
         <table id=\"timeline\">\n"
    );
    for lane in &layout.lanes {
        let package = lane.package;
        let seconds = package.spans.iter().map(|step| step.seconds).sum();
        html += &lane_row(&package.name, &bars(lane, layout.seconds), &span(seconds));
    }
    html + "</table>\n"
}

/// Lays out the lanes. Runs are set end to end, without the time between them.
fn lay_out(packages: &[PackageProfile]) -> TimelineLayout<'_> {
    let mut packages: Vec<&PackageProfile> = packages
        .iter()
        .filter(|package| !package.spans.is_empty())
        .collect();
    let start_of = |package: &PackageProfile| package.spans[0].start;
    packages.sort_by(|a, b| start_of(a).total_cmp(&start_of(b)));

    let mut lanes = Vec::new();
    let mut seconds: f64 = 0.0;
    for run in packages.chunk_by(|a, b| a.run == b.run) {
        let shift = seconds - start_of(run[0]);
        for &package in run {
            for step in &package.spans {
                seconds = seconds.max(step.start + step.seconds + shift);
            }
            lanes.push(TimelineLane { package, shift });
        }
    }
    TimelineLayout { lanes, seconds }
}

fn bars(lane: &TimelineLane, timeline_seconds: f64) -> String {
    let percent = |seconds: f64| 100.0 * seconds / timeline_seconds.max(MIN_SECONDS);
    let spans = &lane.package.spans;

    let mut html = String::new();
    for (index, step_span) in spans.iter().enumerate() {
        let step = step_span.step;
        let has_failed = lane.package.failure.is_some() && index + 1 == spans.len();
        let class = if has_failed { "failed" } else { step.family() };
        let left = percent(step_span.start + lane.shift);
        let width = percent(step_span.seconds);
        let time = span(step_span.seconds);
        html += &format!(
            "<i class=\"{class}\" style=\"left:{left:.3}%;width:{width:.3}%\" \
             title=\"{step} {time}\"></i>"
        );
    }
    html
}
