//! A profile as one HTML page that needs no script and no other file.
//!
//! This file has the frame and the short sections. The [`timeline`] and the drawing of the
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

/// `image` has the bytes that each package takes in the last image. It may be empty.
pub fn render(profile: &Profile, image: &[(String, u64)], title: &str) -> String {
    let title = escape(title);
    let overview = overview(profile);
    let sections = [
        failures(&profile.packages),
        timeline::render(&profile.packages),
        dependencies::render(profile),
        installed_sizes(&profile.packages),
        image_sizes(image),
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

/// The section on failures. Empty if nothing failed.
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

fn installed_sizes(packages: &[PackageProfile]) -> String {
    let sizes = packages.iter().map(|it| (it.name.as_str(), it.size));
    size_table("Installed sizes", "sizes", sizes.collect())
}

/// The section on the image's sizes. Empty if there is no image.
fn image_sizes(packages: &[(String, u64)]) -> String {
    if packages.is_empty() {
        return String::new();
    }
    let total = size(packages.iter().map(|(_, bytes)| bytes).sum());
    let sizes = packages.iter().map(|(name, bytes)| (name.as_str(), *bytes));
    size_table(
        &format!("Sizes in the image, {total}"),
        "image-sizes",
        sizes.collect(),
    )
}

fn size_table(heading: &str, id: &str, mut sizes: Vec<(&str, u64)>) -> String {
    sizes.retain(|(_, bytes)| *bytes > 0);
    sizes.sort_by_key(|(_, bytes)| Reverse(*bytes));

    let mut html = format!("<h2>{heading}</h2><table id=\"{id}\">\n");
    for &(name, bytes) in &sizes {
        let (_, largest) = sizes[0];
        let width = 100.0 * bytes as f64 / largest as f64;
        let bar = format!("<i class=\"size\" style=\"left:0;width:{width:.2}%\"></i>");
        html += &lane_row(name, &bar, &size(bytes));
    }
    html + "</table>\n"
}
