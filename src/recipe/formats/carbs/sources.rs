//! The `sources` file. Each line has a URL or a path, and optionally the directory that it goes in.

use super::lines::WordPair;
use super::placeholders::Placeholders;
use super::{checksums, lines};
use crate::recipe::GitSpec;
use crate::recipe::formats::checksum_edit::takes_checksum;
use crate::recipe::source::{Checksum, Location, Placement, Source, Vcs, stays_inside};
use crate::{text, urls};
use anyhow::{Result, ensure};
use std::path::Path;

const ARCHIVE_SUFFIXES: &[&str] = &[".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst", ".zip"];
/// After an archive's URL, this says to copy the archive as it is.
const NO_EXTRACT: &str = "?no-extract";

pub fn read(recipe: &Path, placeholders: &Placeholders) -> Result<Vec<Source>> {
    let mut checksums = checksums::read(recipe)?.into_iter();
    let content = text::read_or_empty(&recipe.join("sources"))?;

    let mut sources = Vec::new();
    for line in lines::parse(&content) {
        let mut source = parse_line(&line, recipe, placeholders)?;
        if takes_checksum(&source.location) {
            source.checksum = checksums.next().unwrap_or(Checksum::Missing);
        }
        if name_is_taken(&source, &sources) {
            source.name = format!("{}-{}", sources.len(), source.name);
        }
        sources.push(source);
    }
    Ok(sources)
}

/// The source that a line describes, as yet without a checksum.
fn parse_line(line: &WordPair, recipe: &Path, placeholders: &Placeholders) -> Result<Source> {
    // A file of the recipe may have a placeholder's word in its name.
    let fill = |word: &str| {
        if recipe.join(word).exists() {
            word.to_owned()
        } else {
            placeholders.fill(word)
        }
    };
    let origin = fill(line.first);
    let destination = fill(line.second.unwrap_or_default());
    ensure!(
        stays_inside(destination.as_ref()),
        "sources: `{destination}` is outside the build directory"
    );

    let stays_packed = origin.ends_with(NO_EXTRACT);
    let origin = origin.strip_suffix(NO_EXTRACT).unwrap_or(&origin);
    let location = locate(origin, recipe);
    let name = cache_name(origin, &location)?;

    let directory = Path::new("src").join(destination);
    let is_copied = takes_checksum(&location) && (stays_packed || !is_archive(&name));
    let placement = if is_copied {
        Placement::Verbatim(directory)
    } else {
        Placement::Into(directory)
    };

    Ok(Source {
        name,
        location,
        checksum: Checksum::Waived,
        placement,
    })
}

fn locate(origin: &str, recipe: &Path) -> Location {
    match origin.split_once('+') {
        Some(("git", address)) => git_location(address),
        Some(("hg", address)) => vcs_location(Vcs::Mercurial, address),
        Some(("fossil", address)) => vcs_location(Vcs::Fossil, address),
        _ => match urls::file_path_as_written(origin) {
            Some(path) => Location::Local(recipe.join(path)),
            None if urls::has_scheme(origin) => Location::Remote(vec![origin.into()]),
            None => Location::Local(recipe.join(origin)),
        },
    }
}

/// `URL#commit`, `URL@branch` or `URL`.
fn git_location(address: &str) -> Location {
    if let Some((url, commit)) = address.split_once('#') {
        return Location::Git {
            url: url.into(),
            reference: Some(commit.into()),
        };
    }
    let spec = GitSpec::parse(address);
    Location::Git {
        url: spec.url.into(),
        reference: spec.reference.map(String::from),
    }
}

/// `URL#revision` or `URL`.
fn vcs_location(vcs: Vcs, address: &str) -> Location {
    let (url, revision) = address.split_once('#').unwrap_or((address, ""));
    Location::Other {
        vcs,
        url: url.into(),
        module: String::new(),
        revision: revision.into(),
    }
}

fn cache_name(origin: &str, location: &Location) -> Result<String> {
    let address = match location {
        Location::Git { url, .. } | Location::Other { url, .. } => url.as_str(),
        Location::Remote(_) | Location::Local(_) => origin,
    };
    let name = urls::last_segment(address);
    ensure!(
        !matches!(name, "" | "." | ".."),
        "sources: `{origin}` names no file"
    );
    Ok(name.into())
}

fn is_archive(name: &str) -> bool {
    let name = name.split_once('?').map_or(name, |(name, _query)| name);
    let is_compressed_tar = name.contains(".tar.") && !name.ends_with(".sig");
    is_compressed_tar || ARCHIVE_SUFFIXES.iter().any(|suffix| name.ends_with(suffix))
}

/// Two forges' archives may both be called `1.0.tar.gz`. A file that is copied keeps its name.
fn name_is_taken(source: &Source, earlier: &[Source]) -> bool {
    let clashes = |other: &Source| other.name == source.name && other.location != source.location;
    matches!(source.placement, Placement::Into(_)) && earlier.iter().any(clashes)
}
