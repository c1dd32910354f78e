//! The `sources` file. Each line has a URL or a path, and optionally the directory that it goes in.

use super::archives::{self, NO_EXTRACT};
use super::checksums::ChecksumList;
use super::lines::{self, WordPair};
use super::placeholders::Placeholders;
use crate::recipe::GitSpec;
use crate::recipe::formats::recipe_edit::takes_checksum;
use crate::recipe::source::{Checksum, Location, Placement, Source, Vcs, stays_inside};
use crate::{text, urls};
use anyhow::{Result, ensure};
use std::path::Path;

pub fn read(recipe: &Path, placeholders: &Placeholders) -> Result<Vec<Source>> {
    let mut checksums = ChecksumList::read(recipe)?;
    let content = text::read_or_empty(&recipe.join("sources"))?;

    let mut sources = Vec::new();
    for line in lines::parse(&content) {
        let mut source = parse_line(&line, recipe, placeholders)?;
        if takes_checksum(&source.location) {
            source.checksum = checksums.take(&source.name);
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
    // Fill in no placeholders if the word names an existing file of the recipe.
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

    let mut location = locate(&origin, recipe);
    let mut name = cache_name(&origin, &location)?;
    let is_copied = takes_checksum(&location) && !archives::is_unpacked(&name, &location, recipe);

    if let Some(plain_origin) = origin.strip_suffix(NO_EXTRACT) {
        let plain_name = name.trim_end_matches(NO_EXTRACT).to_owned();
        let is_remote = matches!(location, Location::Remote(_));
        if is_remote && !archives::expects_plain_name(&plain_name, recipe) {
            // Try the URL without the query too, since the server may not accept it.
            location = Location::Remote(vec![origin.clone(), plain_origin.into()]);
        } else {
            location = locate(plain_origin, recipe);
            name = plain_name;
        }
    }

    let directory = Path::new("src").join(destination);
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

fn git_location(address: &str) -> Location {
    let (url, reference) = split_revision(address);
    Location::Git {
        url: url.into(),
        reference: reference.map(String::from),
    }
}

fn vcs_location(vcs: Vcs, address: &str) -> Location {
    let (url, revision) = split_revision(address);
    Location::Other {
        vcs,
        url: url.into(),
        module: String::new(),
        revision: revision.unwrap_or_default().into(),
    }
}

/// Splits `URL#revision`, `URL@revision` or `URL`.
fn split_revision(address: &str) -> (&str, Option<&str>) {
    match address.split_once('#') {
        Some((url, "")) => (url, None),
        Some((url, revision)) => (url, Some(revision)),
        None => {
            let spec = GitSpec::parse(address);
            (spec.url, spec.reference)
        }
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

/// Whether an earlier source has the same name and another location, as two forges' `1.0.tar.gz`
/// do. A file that is copied keeps its name regardless.
fn name_is_taken(source: &Source, earlier: &[Source]) -> bool {
    let clashes = |other: &Source| other.name == source.name && other.location != source.location;
    matches!(source.placement, Placement::Into(_)) && earlier.iter().any(clashes)
}
