//! Writes tarballs, including ones that no honest tool would.

use std::io::Write;
use tar::EntryType;

#[derive(Clone)]
pub struct Member {
    pub name: Vec<u8>,
    pub kind: EntryType,
    pub mode: u32,
    /// A file's content, or a link's target.
    pub text: String,
}

impl Member {
    pub fn file(name: &str, text: &str) -> Self {
        Self {
            mode: if text.starts_with("#!") { 0o755 } else { 0o644 },
            ..Self::new(EntryType::Regular, name, text)
        }
    }

    pub fn new(kind: EntryType, name: &str, text: &str) -> Self {
        Self {
            name: name.into(),
            kind,
            mode: 0o755,
            text: text.into(),
        }
    }
}

pub fn tar(members: impl IntoIterator<Item = Member>) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for member in members {
        // The names are copied in as bytes, because the setters refuse the bad ones.
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..member.name.len()].copy_from_slice(&member.name);

        let mut body = member.text.as_bytes();
        if matches!(member.kind, EntryType::Symlink | EntryType::Link) {
            header.as_old_mut().linkname[..body.len()].copy_from_slice(body);
            body = b"";
        }

        header.set_entry_type(member.kind);
        header.set_mode(member.mode);
        header.set_mtime(1_600_000_000);
        header.set_size(body.len() as u64);
        header.set_cksum();
        builder.append(&header, body).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
