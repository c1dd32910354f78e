//! Reads text files the way editors save them.

use crate::fs;
use anyhow::Result;
use std::borrow::Cow;
use std::path::Path;

/// Decodes UTF-8, UTF-16 or Latin-1, drops a byte-order mark, and ends lines with LF.
/// The result is borrowed exactly when the bytes needed none of that.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text: Cow<str> = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes).into(),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes).into(),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes).into(),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes).into(),
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8_or_latin1(rest).into_owned().into(),
        _ => utf8_or_latin1(bytes),
    };
    let has = |byte| memchr::memchr(byte, text.as_bytes()).is_some();
    match (has(b'\r'), has(b'\n')) {
        (true, true) => text
            .replace("\r\n", "\n")
            .trim_end_matches('\r')
            .to_owned()
            .into(),
        (true, false) => text.replace('\r', "\n").into(),
        (false, _) => text,
    }
}

fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    text.into()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units: Vec<u16> = bytes
        .chunks_exact(2)
        .map(|pair| unit([pair[0], pair[1]]))
        .collect();
    String::from_utf16_lossy(&units)
}

pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&fs::read(path)?).into_owned())
}

/// As `split_once` for an ASCII character, and several times as fast on long text.
#[deprecated(note = "use `str::split_once`")]
pub fn split_at_byte(text: &str, separator: u8) -> Option<(&str, &str)> {
    let at = memchr::memchr(separator, text.as_bytes())?;
    Some((text.get(..at)?, text.get(at + 1..)?))
}

/// As [`read`]; a missing file is empty.
pub fn read_or_empty(path: &Path) -> Result<String> {
    if path.exists() {
        read(path)
    } else {
        Ok(String::new())
    }
}

pub fn is_binary(bytes: &[u8]) -> bool {
    bytes[..bytes.len().min(8000)].contains(&0)
}

/// "1 file", "2 files".
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// The first few items, and how many more there are.
pub fn some_of<T: std::fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 8;
    let mut items = items.into_iter();
    let shown: Vec<String> = items
        .by_ref()
        .take(SHOWN)
        .map(|item| item.to_string())
        .collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// "3.2 MB".
pub fn size(bytes: u64) -> String {
    match bytes {
        0..1_000 => format!("{bytes} B"),
        1_000..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        1_000_000..1_000_000_000 => format!("{:.1} MB", bytes as f64 / 1e6),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let le: Vec<u8> = "# é\r\nA=1\r\n"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let be: Vec<u8> = "\u{feff}# é\nA=1\n"
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect();
        for bytes in [
            &le[..],
            &be,
            b"# \xe9\nA=1\n",
            "\u{feff}# é\r\nA=1\r\n".as_bytes(),
            "# é\rA=1\r".as_bytes(),
        ] {
            assert_eq!(decode(bytes), "# é\nA=1\n");
        }
        assert!(matches!(decode(b"A=1\n"), Cow::Borrowed(_)));
    }
}
