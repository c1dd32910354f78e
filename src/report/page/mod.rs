//! A profile as one HTML page that needs no script and no other file.
//!
//! This file has the frame and the two short sections. The [`timeline`] and the drawing of the
//! [`dependencies`] have a file each.

mod dependencies;
mod html;
mod timeline;

use super::profile::{PackageProfile, Profile};
use crate::text::{count, size};
use crate::time::span;
use html::{escape, lane_row};
use std::cmp::Reverse;

const STYLE: &str = include_str!("style.css");

pub fn render(profile: &Profile, title: &str) -> String {
    let title = escape(title);
    let overview = overview(profile);
    let sections = [
        failures(&profile.packages),
        timeline::render(&profile.packages),
        dependencies::render(profile),
        sizes(&profile.packages),
    ]
    .concat();

    format!(
        "<!DOCTYPE html>\n\
         <html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width\">\
         <title>{title}</title><style>{STYLE}</style></head>\n\
         <body><h1>{title}</h1><p>{overview}</p>\n\
         {sections}</body></html>\n"
    )
}

fn overview(profile: &Profile) -> String {
    let packages = count(profile.packages.len(), "package");
    let work = span(profile.packages.iter().map(|package| package.seconds).sum());
    let critical_time = span(profile.critical_seconds);
    let critical_path = escape(&profile.critical_path.join(" → "));
    format!("{packages}, {work} of work. Critical path, {critical_time}: {critical_path}.")
}

/// Empty if nothing failed.
fn failures(packages: &[PackageProfile]) -> String {
    let mut html = String::new();
    for package in packages {
        if let Some(failure) = &package.failure {
            let name = escape(&package.name);
            let cause = escape(&failure.cause);
            let log = escape(&failure.log_tail.join("\n"));
            html +=
                &format!("<div class=\"failure\"><b>{name}</b>: {cause}<pre>{log}</pre></div>\n");
        }
    }

    if html.is_empty() {
        return html;
    }
    format!("<h2>Failures</h2>\n{html}")
}

fn sizes(packages: &[PackageProfile]) -> String {
    let mut packages: Vec<&PackageProfile> =
        packages.iter().filter(|package| package.size > 0).collect();
    packages.sort_by_key(|package| Reverse(package.size));

    let mut html = String::from("<h2>Installed sizes</h2><table id=\"sizes\">\n");
    for package in &packages {
        let largest = packages[0];
        let width = 100.0 * package.size as f64 / largest.size as f64;
        let bar = format!("<i class=\"size\" style=\"left:0;width:{width:.2}%\"></i>");
        html += &lane_row(&package.name, &bar, &size(package.size));
    }
    html + "</table>\n"
}
