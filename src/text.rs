//! Reads text files the way editors save them, and words counts and sizes for messages.

use crate::fs;
use anyhow::Result;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

/// Reads and [`decode`]s a file.
pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&fs::read(path)?).into_owned())
}

/// As [`read`]; a missing file is empty.
pub fn read_or_empty(path: &Path) -> Result<String> {
    if !path.exists() {
        return Ok(String::new());
    }
    read(path)
}

/// Decodes UTF-8, UTF-16 or Latin-1, drops a byte-order mark, and ends lines with LF.
/// The result is borrowed exactly when the bytes needed none of that.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match without_utf16_or_mark(bytes) {
        Cow::Borrowed(bytes) => utf8_or_latin1(bytes),
        Cow::Owned(bytes) => Cow::Owned(utf8_or_latin1(&bytes).into_owned()),
    };
    with_lf_endings(text)
}

/// Prepares a text for another program: converts UTF-16 to UTF-8, drops a byte-order mark, and turns
/// lone CR line endings into LF. CRLF and Latin-1 stay, since a patch must match them in its files.
/// The result is borrowed exactly when the bytes needed none of that.
pub fn to_byte_text(bytes: &[u8]) -> Cow<'_, [u8]> {
    let mut text = without_utf16_or_mark(bytes);
    if text.contains(&b'\r') && !text.contains(&b'\n') {
        for byte in text.to_mut() {
            if *byte == b'\r' {
                *byte = b'\n';
            }
        }
    }
    text
}

/// As [`to_byte_text`], and CRLF becomes LF. A compiled program stays as it is.
pub fn to_script(bytes: &[u8]) -> Cow<'_, [u8]> {
    let text = to_byte_text(bytes);
    if text.contains(&0) {
        return bytes.into();
    }
    if memchr::memmem::find(&text, b"\r\n").is_none() {
        return text;
    }

    let mut script = Vec::with_capacity(text.len());
    for &byte in text.iter() {
        if byte == b'\n' && script.ends_with(b"\r") {
            script.pop();
        }
        script.push(byte);
    }
    script.into()
}

/// Converts UTF-16 to UTF-8, and removes a byte-order mark. All other bytes stay as they are.
fn without_utf16_or_mark(bytes: &[u8]) -> Cow<'_, [u8]> {
    let Some((encoding, mark_length)) = Encoding::for_bom(bytes).or(unmarked_utf16(bytes)) else {
        return bytes.into();
    };
    let body = &bytes[mark_length..];
    if encoding == UTF_8 {
        return body.to_vec().into();
    }

    // An odd byte at the end is ignored. `echo >>FILE` leaves one.
    let whole_units = &body[..body.len() - body.len() % 2];
    let (text, _had_errors) = encoding.decode_without_bom_handling(whole_units);
    text.into_owned().into_bytes().into()
}

/// Recognises UTF-16 without a byte-order mark, by the zero byte in its first character.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    match bytes {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    }
}

/// Decodes UTF-8. Bytes that are not valid UTF-8 are decoded as Latin-1.
fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }

    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &encoding_rs::mem::decode_latin1(chunk.invalid());
    }
    text.into()
}

/// Converts line endings to LF. A lone CR counts as one only in a text that has no LF at all.
fn with_lf_endings(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text;
    }
    if !text.contains('\n') {
        return text.replace('\r', "\n").into();
    }

    let converted = text.replace("\r\n", "\n");
    converted.trim_end_matches('\r').to_owned().into()
}

/// Whether the content is binary. As in git, the sign is a zero byte near the start.
pub fn is_binary(bytes: &[u8]) -> bool {
    const BYTES_EXAMINED: usize = 8000;

    bytes[..bytes.len().min(BYTES_EXAMINED)].contains(&0)
}

/// "1 file", "2 files".
pub fn count(n: usize, noun: &str) -> String {
    let plural = if n == 1 { "" } else { "s" };
    format!("{n} {noun}{plural}")
}

/// The first few items, and how many more there are.
pub fn some_of<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    const MAX_SHOWN: usize = 8;

    let mut items = items.into_iter();
    let mut shown = Vec::new();
    for item in items.by_ref().take(MAX_SHOWN) {
        shown.push(item.to_string());
    }

    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// As many of the items as make a short line, but at least one, and how many more there are.
pub fn first_few(items: &[impl AsRef<str>], separator: &str) -> String {
    const MAX_LENGTH: usize = 72;

    let mut line = String::new();
    for (position, item) in items.iter().enumerate() {
        let item = item.as_ref();
        if position > 0 && line.len() + item.len() > MAX_LENGTH {
            return format!("{line} (and {} more)", items.len() - position);
        }
        if position > 0 {
            line.push_str(separator);
        }
        line.push_str(item);
    }
    line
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
    use super::{decode, to_byte_text, to_script};
    use std::borrow::Cow;

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let encoded: [&[u8]; 5] = [
            &utf16("# é\r\nA=1\r\n", u16::to_le_bytes),
            &utf16("\u{feff}# é\nA=1\n", u16::to_be_bytes),
            b"# \xe9\nA=1\n",
            "\u{feff}# é\r\nA=1\r\n".as_bytes(),
            "# é\rA=1\r".as_bytes(),
        ];
        for bytes in encoded {
            assert_eq!(decode(bytes), "# é\nA=1\n");
        }
        assert!(matches!(decode(b"A=1\n"), Cow::Borrowed(_)));
    }

    #[test]
    fn damaged_and_mixed_texts_keep_their_readable_parts() {
        let cases: [(&[u8], &str); 4] = [
            (b"\xc3\xa9 \xe9 \x80", "é é \u{80}"),
            (b"\xff\xfeA\0\n", "A"),
            (b"\0A\xd8\x00\0B", "A\u{fffd}B"),
            (b"\xff\xfe", ""),
        ];
        for (bytes, text) in cases {
            assert_eq!(decode(bytes), text);
        }
    }

    #[test]
    fn a_patch_keeps_crlf_and_latin1_and_a_program_keeps_everything() {
        assert_eq!(*to_byte_text(b"\xef\xbb\xbf\xe9\r\n"), *b"\xe9\r\n");
        assert_eq!(*to_script(b"\xef\xbb\xbf\xe9\r\n"), *b"\xe9\n");

        let program = b"\x7fELF\0\r\n";
        assert_eq!(*to_script(program), *program);
    }
}
