//! Where a package's sources came from, in the forms that CycloneDX allows.

use crate::prefix::record::SourceOrigin;
use crate::recipe::source::{Checksum, Location, Source};
use crate::{digest, urls};
use anyhow::Result;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Value, json};
use std::path::Path;

/// The characters that a URI must escape after its host.
/// A `#` may come once, and a `%` only before two digits.
const ESCAPED_IN_URI: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// The length of a SHA-256 or BLAKE3 digest. KISS's longer BLAKE3 digests are cut to it.
const DIGEST_DIGITS: usize = 64;

/// An entry of `externalReferences`.
pub fn reference(origin: &SourceOrigin) -> Value {
    let mut reference = json!({ "type": "distribution", "url": uri(&origin.url) });

    if let Some(vcs) = &origin.vcs {
        reference["type"] = json!("vcs");
        reference["comment"] = match &origin.revision {
            Some(revision) => json!(format!("{vcs} {revision}")),
            None => json!(vcs),
        };
    }

    for (algorithm, digest) in [("SHA-256", &origin.sha256), ("BLAKE3", &origin.blake3)] {
        if let Some(digest) = digest
            && let Some(digest) = digest.get(..DIGEST_DIGITS)
            && digest.bytes().all(|byte| byte.is_ascii_hexdigit())
        {
            reference["hashes"] = json!([{ "alg": algorithm, "content": digest }]);
        }
    }
    reference
}

/// As [`reference`], for a source that is a file on this machine. `None` for any other source.
pub fn local_reference(source: &Source, tree_root: &Path) -> Result<Option<Value>> {
    let Location::Local(path) = &source.location else {
        return Ok(None);
    };
    let sha256 = match &source.checksum {
        _ if path.is_dir() => return Ok(None),
        Checksum::Sha256(digest) => digest.clone(),
        _ => digest::of_file(path)?,
    };

    Ok(Some(json!({
        "type": "distribution",
        "url": local_uri(path, tree_root),
        "hashes": [{ "alg": "SHA-256", "content": sha256 }],
    })))
}

/// A local file's URI. It is relative for a file in the tree, so the bill hides the tree's path.
pub fn local_uri(path: &Path, tree_root: &Path) -> String {
    match path.strip_prefix(tree_root) {
        Ok(relative) => urls::encode_path(&relative.to_string_lossy()).to_string(),
        Err(_) => uri(&path.to_string_lossy()),
    }
}

/// An entry of `pedigree.commits`, for a repository whose revision is known.
pub fn commit(origin: &SourceOrigin) -> Option<Value> {
    let revision = origin.revision.as_ref()?;
    Some(json!({ "uid": revision, "url": uri(&origin.url) }))
}

fn uri(address: &str) -> String {
    let url = with_scheme(address);

    // Brackets around an IPv6 address must stay.
    let (start, rest) = match urls::parse(&url) {
        Some(parsed) if parsed.host_str().is_some_and(|host| host.starts_with('[')) => {
            urls::split_before_path(&url)
        }
        _ => ("", url.as_str()),
    };
    match rest.split_once('#') {
        Some((rest, fragment)) => format!("{start}{}#{}", escape(rest), escape(fragment)),
        None => format!("{start}{}", escape(rest)),
    }
}

/// Respells a path, git's `user@host:path` or CVS's `:method:user@host:path` as a URL.
fn with_scheme(address: &str) -> String {
    if urls::has_scheme(address) {
        return address.into();
    }
    if address.starts_with('/') {
        return format!("file://{}", urls::encode_path(address));
    }
    if let Some(root) = address.strip_prefix(':') {
        return cvs_url(root);
    }

    match address.split_once(':') {
        Some(("file", _)) => address.into(),
        Some((host, path)) if !host.contains('/') => {
            format!("ssh://{host}/{}", path.trim_start_matches('/'))
        }
        _ => address.into(),
    }
}

/// A CVS root as a URL. The user's name is left out, as a password may follow it.
fn cvs_url(root: &str) -> String {
    let (_method, rest) = root.split_once(':').unwrap_or_default();
    let (account, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let host = account.rsplit('@').next().unwrap_or_default();

    match host.trim_end_matches(':') {
        "" => format!("file://{path}"),
        host => format!("cvs://{host}{path}"),
    }
}

/// Percent-encodes a text for a URI, and keeps the escapes that it has already.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for (index, piece) in text.split('%').enumerate() {
        if index > 0 {
            let digits = piece.bytes().take_while(u8::is_ascii_hexdigit).count();
            escaped += if digits >= 2 { "%" } else { "%25" };
        }
        escaped.extend(utf8_percent_encode(piece, ESCAPED_IN_URI));
    }
    escaped
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_address_becomes_a_uri() {
        let cases = [
            ("git@host:x/a.git", "ssh://git@host/x/a.git"),
            ("/srv/100% r", "file:///srv/100%25%20r"),
            (":pserver:me:secret@host:/cvs", "cvs://host/cvs"),
            (":local:/cvs", "file:///cvs"),
            (
                "http://[::1]:8/a[1]%20%#b#c",
                "http://[::1]:8/a%5B1%5D%20%25#b%23c",
            ),
        ];
        for (address, uri) in cases {
            assert_eq!(super::uri(address), uri);
        }
    }
}
