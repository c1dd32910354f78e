//! Tells what a downloaded file is from its first bytes.

use std::fs::File;
use std::io::Read;
use std::path::Path;

const BYTES_EXAMINED: u64 = 512;
const HTML_OPENINGS: [&str; 4] = ["<!doctype html", "<html", "<head", "<body"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SniffedKind {
    /// The file is empty or unreadable.
    Empty,
    Zip,
    WebPage,
    /// Anything else. This includes tar archives, whose older forms have no signature.
    Other,
}

/// Whether the file is HTML. Servers often send an error or download page with the status 200.
pub fn is_web_page(path: &Path) -> bool {
    kind_of(path) == SniffedKind::WebPage
}

pub(super) fn kind_of(path: &Path) -> SniffedKind {
    let mut head = Vec::new();
    if let Ok(file) = File::open(path) {
        let _ = file.take(BYTES_EXAMINED).read_to_end(&mut head);
    }

    match head[..] {
        [] => SniffedKind::Empty,
        // The second signature is that of a zip archive without members.
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => SniffedKind::Zip,
        _ if looks_like_html(&head) => SniffedKind::WebPage,
        _ => SniffedKind::Other,
    }
}

fn looks_like_html(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let start = text.trim_start();
    HTML_OPENINGS.iter().any(|tag| start.starts_with(tag))
}

#[cfg(test)]
mod tests {
    use super::looks_like_html;

    #[test]
    fn only_a_leading_tag_marks_a_web_page() {
        assert!(looks_like_html(b"\r\n  <!DOCTYPE HTML PUBLIC"));
        assert!(looks_like_html(b"<html lang=\xe9>"));
        assert!(!looks_like_html(b"index.html\0\0<html>"));
    }
}
