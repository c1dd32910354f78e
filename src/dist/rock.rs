//! `-D tar`: a ROCK Linux binary package, which is a bzip2 tarball with its own records in `var/adm`.

use crate::error::PathContext;
use crate::prefix::record::{Content, RecordHeader};
use crate::prefix::{Prefix, tar_members};
use crate::recipe::{Package, Tree};
use crate::{digest, fs, text};
use anyhow::{Context, Result};
use md5::{Digest, Md5};
use std::collections::BTreeMap;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// What starts a file's line in `md5sums` and in `cksums`.
type Sums = (String, String);

fn sums<R: Read>(open: impl Fn() -> Result<R>) -> Result<Sums> {
    let (mut md5, mut size) = (Md5::new(), 0);
    digest::for_each_chunk(open()?, |chunk| {
        md5.update(chunk);
        size += chunk.len();
    })?;
    Ok((
        format!("{}  ", hex::encode(md5.finalize())),
        format!("{} {size} ", digest::cksum(open()?)?),
    ))
}

fn summary(tree: &Tree, package: &Package, header: &RecordHeader) -> String {
    let release = if package.extras.release.is_empty() {
        "0"
    } else {
        &package.extras.release
    };
    let urls: String = header
        .sources
        .iter()
        .map(|source| format!("  {}\n", source.url))
        .collect();
    format!(
        "Package Name and Version: {} {} {release}\nPackage Size: {}, {}\nArchitecture: {}\nLicense: {}\n\n  {}\n\nDownload URL(s):\n{urls}",
        header.name,
        header.version,
        text::size(header.size),
        text::count(header.files, "file"),
        tree.settings.target,
        header.license,
        header.description
    )
}

pub fn write(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<PathBuf> {
    let name = &package.name;
    let (header, items) = (
        prefix
            .header(name)?
            .with_context(|| format!("{name} is not installed"))?,
        prefix.contents(name)?,
    );
    let [flist, about, md5sums, cksums] = ["flists", "packages", "md5sums", "cksums"]
        .map(|folder| format!("var/adm/{folder}/{name}"));
    let unsummed = || Some(("X  ".to_owned(), "X ".to_owned()));
    // Bytes, since the lists are sorted as in the C locale. A directory has no sums.
    let mut listed: BTreeMap<&[u8], Option<Sums>> = [&flist, &about, &md5sums, &cksums]
        .map(|path| (path.as_bytes(), unsummed()))
        .into();
    for item in &items {
        let found = match item.entry.content {
            Content::Dir => None,
            Content::File { .. } => Some(sums(|| {
                std::fs::File::open(&item.source).at("read", &item.source)
            })?),
            _ => unsummed(),
        };
        listed.insert(item.entry.path.as_os_str().as_bytes(), found);
    }
    let flist_text: Vec<u8> = listed
        .keys()
        .flat_map(|path| [name.as_bytes(), b": ", path, b"\n"].concat())
        .collect();
    let about_text = summary(tree, package, &header).into_bytes();
    listed.insert(flist.as_bytes(), Some(sums(|| Ok(&flist_text[..]))?));
    listed.insert(about.as_bytes(), Some(sums(|| Ok(&about_text[..]))?));
    let lines = |pick: fn(&Sums) -> &String| -> Vec<u8> {
        listed
            .iter()
            .filter_map(|(path, sums)| {
                Some([pick(sums.as_ref()?).as_bytes(), path, b"\n"].concat())
            })
            .flatten()
            .collect()
    };
    let records = [
        (&flist, flist_text),
        (&about, about_text),
        (&md5sums, lines(|sums| &sums.0)),
        (&cksums, lines(|sums| &sums.1)),
    ];

    let stem = [name.as_str(), &header.version.replace('/', "_")].join("-");
    let (path, time) = (
        tree.settings
            .prefix
            .join("pkgs")
            .join(format!("{}.tar.bz2", stem.trim_end_matches('-'))),
        super::stamp(),
    );
    fs::replace_with(&path, |file| {
        let mut tar = tar::Builder::new(bzip2::write::BzEncoder::new(
            file,
            bzip2::Compression::default(),
        ));
        records.iter().try_for_each(|(path, text)| {
            tar_members::add_text(&mut tar, Path::new(path), text, time)
        })?;
        items.iter().try_for_each(|item| {
            tar_members::add(&mut tar, &item.entry.path, &item.entry, &item.source, time)
        })?;
        tar.into_inner()?.finish()?;
        Ok(())
    })?;
    Ok(path)
}
