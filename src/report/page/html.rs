//! The markup that the page's sections share.

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// A row of a bar chart: a package's name, the markup of its bars, and the figure that they show.
pub fn lane_row(package: &str, bars: &str, figure: &str) -> String {
    let name = escape(package);
    format!("<tr><th>{name}</th><td class=\"lane\">{bars}</td><td>{figure}</td></tr>\n")
}
