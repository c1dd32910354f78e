//! `-D tar`: a ROCK Linux binary package, which is a bzip2 tarball with its own records in
//! `var/adm`.

use super::timestamp::timestamp;
use crate::error::PathContext;
use crate::prefix::record::{Content, RecordHeader};
use crate::prefix::{FileOnTarget, Prefix, tar_members};
use crate::recipe::{Package, Tree};
use crate::{digest, fs, text};
use anyhow::{Context, Result};
use bzip2::Compression;
use bzip2::write::BzEncoder;
use md5::{Digest, Md5};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// One of the files in `var/adm` that describe a package to ROCK's tools.
struct AdmFile {
    path: String,
    content: Vec<u8>,
}

/// What the lists of checksums say about a member of the archive.
enum MemberSums {
    /// A directory, which the lists of checksums leave out.
    Directory,
    /// A link, a pipe or a list of checksums, which has an `X` in place of its sums.
    Unchecked,
    File {
        md5: String,
        cksum: u32,
        size: usize,
    },
}

/// Each member's sums by its path, as bytes, since ROCK's lists are sorted as in the C locale.
type SumsByPath<'a> = BTreeMap<&'a [u8], MemberSums>;

/// Writes an installed package's tarball, and returns its path.
pub fn write(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<PathBuf> {
    let name = &package.name;
    let header = prefix
        .header(name)?
        .with_context(|| format!("{name} is not installed"))?;
    let items = prefix.contents_on_target(tree, name)?;
    let adm_files = adm_files(name, description(tree, package, &header), &items)?;

    let path = tarball_path(tree, name, &header.version);
    let time = timestamp();
    fs::replace_with(&path, |file| {
        let mut tar = tar::Builder::new(BzEncoder::new(file, Compression::default()));
        for adm_file in &adm_files {
            tar_members::add_text(&mut tar, Path::new(&adm_file.path), &adm_file.content, time)?;
        }
        for item in &items {
            match &item.first_name {
                Some(first) if *first != item.entry.path => {
                    tar_members::add_hard_link(&mut tar, item, first, time)?;
                }
                _ => tar_members::add(&mut tar, item, time)?,
            }
        }
        tar.into_inner()?.finish()?;
        Ok(())
    })?;
    Ok(path)
}

fn tarball_path(tree: &Tree, name: &str, version: &str) -> PathBuf {
    let stem = format!("{name}-{}", version.replace('/', "_"));
    let file_name = format!("{}.tar.bz2", stem.trim_end_matches('-'));
    tree.settings.prefix.join("pkgs").join(file_name)
}

/// The text of `var/adm/packages/<name>`.
fn description(tree: &Tree, package: &Package, header: &RecordHeader) -> String {
    let release = match package.extras.release.as_str() {
        "" => "0",
        release => release,
    };
    let name = &header.name;
    let version = &header.version;
    let size = text::size(header.size);
    let files = text::count(header.files, "file");

    let mut text = format!("Package Name and Version: {name} {version} {release}\n");
    text += &format!("Package Size: {size}, {files}\n");
    text += &format!("Architecture: {}\n", tree.settings.target);
    text += &format!("License: {}\n", header.license);
    text += &format!("\n  {}\n", header.description);
    text += "\nDownload URL(s):\n";
    for source in &header.sources {
        text += &format!("  {}\n", source.url);
    }
    text
}

/// The list of files, the description, and the two lists of checksums. The lists include these
/// four files themselves.
fn adm_files(name: &str, description: String, items: &[FileOnTarget]) -> Result<[AdmFile; 4]> {
    let adm_path = |folder: &str| format!("var/adm/{folder}/{name}");
    let flist_path = adm_path("flists");
    let description_path = adm_path("packages");
    let md5sums_path = adm_path("md5sums");
    let cksums_path = adm_path("cksums");

    let mut members = SumsByPath::new();
    for path in [&flist_path, &description_path, &md5sums_path, &cksums_path] {
        members.insert(path.as_bytes(), MemberSums::Unchecked);
    }
    for item in items {
        members.insert(item.entry.path.as_os_str().as_bytes(), sums_of_item(item)?);
    }

    let flist = list(&members, |_| Some(format!("{name}: ")));
    members.insert(flist_path.as_bytes(), sums_of(|| Ok(flist.as_slice()))?);
    let description_sums = sums_of(|| Ok(description.as_bytes()))?;
    members.insert(description_path.as_bytes(), description_sums);

    let md5sums = list(&members, md5sums_column);
    let cksums = list(&members, cksums_column);
    let file = |path, content| AdmFile { path, content };
    Ok([
        file(flist_path, flist),
        file(description_path, description.into_bytes()),
        file(md5sums_path, md5sums),
        file(cksums_path, cksums),
    ])
}

/// A line for each member that has a `first_column`, which its path follows.
fn list(members: &SumsByPath, first_column: impl Fn(&MemberSums) -> Option<String>) -> Vec<u8> {
    let mut content = Vec::new();
    for (path, sums) in members {
        if let Some(column) = first_column(sums) {
            content.extend_from_slice(column.as_bytes());
            content.extend_from_slice(path);
            content.push(b'\n');
        }
    }
    content
}

fn md5sums_column(sums: &MemberSums) -> Option<String> {
    match sums {
        MemberSums::Directory => None,
        MemberSums::Unchecked => Some("X  ".into()),
        MemberSums::File { md5, .. } => Some(format!("{md5}  ")),
    }
}

fn cksums_column(sums: &MemberSums) -> Option<String> {
    match sums {
        MemberSums::Directory => None,
        MemberSums::Unchecked => Some("X ".into()),
        MemberSums::File { cksum, size, .. } => Some(format!("{cksum} {size} ")),
    }
}

fn sums_of_item(item: &FileOnTarget) -> Result<MemberSums> {
    match item.entry.content {
        Content::Dir => Ok(MemberSums::Directory),
        Content::File { .. } => sums_of(|| File::open(&item.source).at("read", &item.source)),
        Content::Link { .. } | Content::Fifo => Ok(MemberSums::Unchecked),
    }
}

/// Computes a member's two checksums. `open` is called once for each.
fn sums_of<R: Read>(open: impl Fn() -> Result<R>) -> Result<MemberSums> {
    let mut md5 = Md5::new();
    let mut size = 0;
    digest::for_each_chunk(open()?, |chunk| {
        md5.update(chunk);
        size += chunk.len();
        Ok(())
    })?;

    Ok(MemberSums::File {
        md5: hex::encode(md5.finalize()),
        cksum: digest::cksum(open()?)?,
        size,
    })
}
