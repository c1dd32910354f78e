//! A profile as one HTML page that needs no script and no other file.

use super::profile::{PackageProfile, Profile};
use crate::text::{count, size};
use crate::time::span;
use std::collections::HashMap;
use std::fmt::Write;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub fn render(profile: &Profile, title: &str) -> String {
    let (title, rows) = (escape(title), &profile.packages);
    let lead = format!(
        "{}, {} of work. Critical path, {}: {}.",
        count(rows.len(), "package"),
        span(rows.iter().map(|row| row.seconds).sum()),
        span(profile.critical_seconds),
        escape(&profile.critical_path.join(" → "))
    );
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <title>{title}</title><style>{}</style></head>\n<body><h1>{title}</h1><p>{lead}</p>\n{}{}{}{}</body></html>\n",
        include_str!("page.css"),
        failures(rows),
        timeline(rows),
        graph(profile),
        sizes(rows)
    )
}

fn failures(rows: &[PackageProfile]) -> String {
    let mut out = String::new();
    for (row, failure) in rows
        .iter()
        .filter_map(|row| Some((row, row.failure.as_ref()?)))
    {
        let (name, cause, tail) = (
            escape(&row.name),
            escape(&failure.cause),
            escape(&failure.log_tail.join("\n")),
        );
        let _ = writeln!(
            out,
            "<div class=\"failure\"><b>{name}</b>: {cause}<pre>{tail}</pre></div>"
        );
    }
    if out.is_empty() {
        out
    } else {
        format!("<h2>Failures</h2>\n{out}")
    }
}

/// Runs are set end to end, without the time between them.
fn timeline(rows: &[PackageProfile]) -> String {
    let mut rows: Vec<&PackageProfile> = rows.iter().filter(|row| !row.spans.is_empty()).collect();
    rows.sort_by(|a, b| a.spans[0].start.total_cmp(&b.spans[0].start));
    let (mut length, mut shifts) = (0.0f64, Vec::new());
    for run in rows.chunk_by(|a, b| a.run == b.run) {
        let shift = length - run[0].spans[0].start;
        shifts.extend(run.iter().map(|_| shift));
        length = run
            .iter()
            .flat_map(|row| &row.spans)
            .map(|span| span.start + span.seconds + shift)
            .fold(length, f64::max);
    }
    let percent = |seconds: f64| 100.0 * seconds / length.max(1e-6);
    let key = ["fetch", "configure", "build", "install", "failed"]
        .map(|name| format!("<i class=\"{name}\"></i>{name}"))
        .join(" ");
    let mut out = format!(
        "<h2>Timeline</h2><p class=\"key\">{key} <span>{} in all</span></p><table id=\"timeline\">\n",
        span(length)
    );
    for (row, shift) in rows.iter().zip(shifts) {
        let _ = write!(out, "<tr><th>{}</th><td class=\"lane\">", escape(&row.name));
        for (index, step) in row.spans.iter().enumerate() {
            let class = if row.failure.is_some() && index + 1 == row.spans.len() {
                "failed"
            } else {
                step.step.family()
            };
            let (left, width, time) = (
                percent(step.start + shift),
                percent(step.seconds),
                span(step.seconds),
            );
            let _ = write!(
                out,
                "<i class=\"{class}\" style=\"left:{left:.3}%;width:{width:.3}%\" title=\"{} {time}\"></i>",
                step.step
            );
        }
        let _ = writeln!(
            out,
            "</td><td>{}</td></tr>",
            span(row.spans.iter().map(|step| step.seconds).sum())
        );
    }
    out + "</table>\n"
}

/// Each package stands one column to the right of its last dependency.
fn graph(profile: &Profile) -> String {
    const WIDTH: usize = 170;
    let rows = &profile.packages;
    let mut columns: HashMap<&str, usize> = rows.iter().map(|row| (row.name.as_str(), 0)).collect();
    loop {
        let wanted = |row: &PackageProfile| {
            row.depends
                .iter()
                .filter_map(|name| Some(columns.get(name.as_str())? + 1))
                .max()
                .unwrap_or(0)
        };
        let moves: Vec<(&str, usize)> = rows
            .iter()
            .map(|row| (row.name.as_str(), wanted(row)))
            .filter(|(name, column)| columns[name] != *column)
            .collect();
        if moves.is_empty() {
            break;
        }
        columns.extend(moves);
    }
    let (mut filled, mut places) = (HashMap::<usize, usize>::new(), HashMap::new());
    for row in rows {
        let column = columns[row.name.as_str()];
        let line = filled.entry(column).or_default();
        places.insert(
            row.name.as_str(),
            (2 + column * (WIDTH + 50), 2 + *line * 30),
        );
        *line += 1;
    }
    let (mut edges, mut boxes) = (String::new(), String::new());
    for row in rows {
        let (x, y) = places[row.name.as_str()];
        for (from_x, from_y) in row
            .depends
            .iter()
            .filter_map(|name| places.get(name.as_str()))
        {
            let (start, from_y, y) = (from_x + WIDTH, from_y + 11, y + 11);
            let _ = write!(
                edges,
                "<path d=\"M{start} {from_y}C{} {from_y} {} {y} {x} {y}\"/>",
                start + 30,
                x - 30
            );
        }
        let class = match row.failure {
            Some(_) => "broken",
            None if profile.critical_path.contains(&row.name) => "critical",
            None => "",
        };
        let (name, version) = (escape(&row.name), escape(&row.version));
        let _ = writeln!(
            boxes,
            "<g class=\"{class}\"><title>{name} {version}</title><rect x=\"{x}\" y=\"{y}\" width=\"{WIDTH}\" height=\"22\" rx=\"4\"/>\
             <text x=\"{}\" y=\"{}\">{name}</text></g>",
            x + 8,
            y + 15
        );
    }
    let (width, height) = (
        filled.len() * (WIDTH + 50),
        filled.values().max().unwrap_or(&0) * 30,
    );
    format!(
        "<h2>Dependencies</h2><p class=\"key\">A package needs what leads to it from the left. The critical path is in bold.</p>\
         <div class=\"scroll\"><svg id=\"graph\" width=\"{width}\" height=\"{height}\">{edges}\n{boxes}</svg></div>\n"
    )
}

fn sizes(rows: &[PackageProfile]) -> String {
    let mut rows: Vec<&PackageProfile> = rows.iter().filter(|row| row.size > 0).collect();
    rows.sort_by_key(|row| std::cmp::Reverse(row.size));
    let mut out = String::from("<h2>Installed sizes</h2><table id=\"sizes\">\n");
    for row in &rows {
        let (name, width) = (
            escape(&row.name),
            100.0 * row.size as f64 / rows[0].size as f64,
        );
        let bar = format!("<i class=\"size\" style=\"left:0;width:{width:.2}%\"></i>");
        let _ = writeln!(
            out,
            "<tr><th>{name}</th><td class=\"lane\">{bar}</td><td>{}</td></tr>",
            size(row.size)
        );
    }
    out + "</table>\n"
}
