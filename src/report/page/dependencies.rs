//! The dependency graph as an SVG drawing. Each package is a box, one column to the right of its
//! last dependency. All lengths are in pixels.

use super::html::escape;
use crate::graph;
use crate::report::profile::{PackageProfile, Profile};
use std::collections::{HashMap, HashSet};

const BOX_WIDTH: usize = 170;
const BOX_HEIGHT: usize = 22;
const COLUMN_WIDTH: usize = BOX_WIDTH + 50;
const ROW_HEIGHT: usize = 30;
const MARGIN: usize = 2;
const LABEL_INDENT: usize = 8;
const LABEL_BASELINE: usize = 15;
/// How far an edge's control points lie from its ends.
const CURVE_REACH: usize = 30;

struct BoxLayout<'a> {
    corners: HashMap<&'a str, BoxCorner>,
    width: usize,
    height: usize,
}

/// A box's top left corner.
#[derive(Clone, Copy)]
struct BoxCorner {
    x: usize,
    y: usize,
}

pub fn render(profile: &Profile) -> String {
    let BoxLayout {
        corners,
        width,
        height,
    } = lay_out(&profile.packages);
    let critical: HashSet<&String> = profile.critical_path.iter().collect();

    let mut edges = String::new();
    let mut boxes = String::new();
    for package in &profile.packages {
        let corner = corners[package.name.as_str()];
        for dependency in &package.depends {
            if let Some(&from) = corners.get(dependency.as_str()) {
                edges += &draw_edge(from, corner);
            }
        }

        let class = match package.failure {
            Some(_) => "broken",
            None if critical.contains(&package.name) => "critical",
            None => "",
        };
        boxes += &draw_box(package, corner, class);
    }

    format!(
        "<h2>Dependencies</h2><p class=\"key\">\
         A package needs what leads to it from the left. The critical path is in bold.</p>\
         <div class=\"scroll\"><svg id=\"graph\" width=\"{width}\" height=\"{height}\">\
         {edges}\n{boxes}</svg></div>\n"
    )
}

fn lay_out(packages: &[PackageProfile]) -> BoxLayout<'_> {
    let columns = assign_columns(packages);
    let mut rows_by_column: HashMap<usize, usize> = HashMap::new();
    let mut corners = HashMap::new();

    for package in packages {
        let name = package.name.as_str();
        let column = columns[name];
        let rows = rows_by_column.entry(column).or_default();
        let x = MARGIN + column * COLUMN_WIDTH;
        let y = MARGIN + *rows * ROW_HEIGHT;
        corners.insert(name, BoxCorner { x, y });
        *rows += 1;
    }

    let most_rows = rows_by_column.values().max().unwrap_or(&0);
    BoxLayout {
        corners,
        width: rows_by_column.len() * COLUMN_WIDTH,
        height: most_rows * ROW_HEIGHT,
    }
}

/// The column of each package. Dependencies that are not in the profile do not count.
fn assign_columns(packages: &[PackageProfile]) -> HashMap<&str, usize> {
    let by_name: HashMap<&str, &PackageProfile> = packages
        .iter()
        .map(|package| (package.name.as_str(), package))
        .collect();
    let dependencies_of = |name: &str| {
        let names = by_name[name].depends.iter().map(String::as_str);
        names.filter(|name| by_name.contains_key(name))
    };

    let mut columns: HashMap<&str, usize> = HashMap::new();
    for name in graph::depth_first(by_name.keys().copied(), dependencies_of).post_order {
        let rightmost = dependencies_of(name)
            .filter_map(|dependency| columns.get(dependency))
            .max();
        let column = rightmost.map_or(0, |column| column + 1);
        columns.insert(name, column);
    }
    columns
}

/// A curve from the right side of a dependency's box to the left side of its dependant's.
fn draw_edge(from: BoxCorner, to: BoxCorner) -> String {
    let start_x = from.x + BOX_WIDTH;
    let start_y = from.y + BOX_HEIGHT / 2;
    let end_x = to.x;
    let end_y = to.y + BOX_HEIGHT / 2;

    let first_control = format!("{} {start_y}", start_x + CURVE_REACH);
    let second_control = format!("{} {end_y}", end_x - CURVE_REACH);
    format!("<path d=\"M{start_x} {start_y}C{first_control} {second_control} {end_x} {end_y}\"/>")
}

fn draw_box(package: &PackageProfile, BoxCorner { x, y }: BoxCorner, class: &str) -> String {
    let name = escape(&package.name);
    let version = escape(&package.version);
    let label_x = x + LABEL_INDENT;
    let label_y = y + LABEL_BASELINE;
    format!(
        "<g class=\"{class}\"><title>{name} {version}</title>\
         <rect x=\"{x}\" y=\"{y}\" width=\"{BOX_WIDTH}\" height=\"{BOX_HEIGHT}\" rx=\"4\"/>\
         <text x=\"{label_x}\" y=\"{label_y}\">{name}</text></g>\n"
    )
}
