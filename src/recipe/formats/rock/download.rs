//! A `[D]` line: a checksum, a file name, and where the file comes from.

use crate::recipe::source::{Checksum, Location, Placement, Source, Vcs};
use crate::{fs, urls};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

/// Parses the tag's value. Relative `file:` URLs start at the `recipe` directory.
pub fn parse(line: &str, recipe: &Path) -> Result<Source> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let [sum, name, address, ref arguments @ ..] = words[..] else {
        bail!("expected a checksum, a file name and a URL")
    };
    ensure!(
        !name.contains('/') && !name.starts_with('.'),
        "`{name}` is not a file's name"
    );

    let checksum = parse_checksum(sum)?;
    let location = match vcs_location(address.trim_start_matches('!'), arguments)? {
        Some(location) => location,
        None => file_location(address, name, recipe),
    };
    Ok(Source {
        name: name.into(),
        location,
        checksum,
        placement: Placement::Verbatim("archives".into()),
    })
}

fn parse_checksum(text: &str) -> Result<Checksum> {
    match text.parse::<u32>() {
        Ok(sum @ 1..) => Ok(Checksum::Cksum(sum)),
        _ if text.chars().all(|c| c == 'X' || c == '0') => Ok(Checksum::Waived),
        _ => bail!("`{text}` is not a checksum"),
    }
}

/// The address is the URL of the file's directory, or `!` and the URL of the file itself.
fn file_location(address: &str, name: &str, recipe: &Path) -> Location {
    let url = if address.starts_with('!') {
        address.trim_start_matches('!').to_owned()
    } else {
        format!("{}/{name}", address.trim_end_matches('/'))
    };

    // Try `.gz` too: ROCK stores every archive as bz2, and lists some gzip files under that name.
    let mut candidates = vec![url.clone()];
    if let Some(stem) = url.strip_suffix("bz2") {
        candidates.push(format!("{stem}gz"));
    }

    let paths: Vec<PathBuf> = candidates
        .iter()
        .filter_map(|url| urls::file_path_as_written(url))
        .map(|path| recipe.join(path))
        .collect();
    let existing = paths.iter().find(|path| path.exists());
    match existing.or(paths.first()) {
        Some(path) => Location::Local(fs::normalize(path)),
        None => Location::Remote(candidates),
    }
}

/// A repository is given as a checkout command, or as a URL of ROCK's own making.
fn vcs_location(address: &str, arguments: &[&str]) -> Result<Option<Location>> {
    let location = match (address, arguments) {
        ("svn", ["co" | "checkout" | "export", arguments @ ..]) => svn_command(arguments)?,
        ("git", ["clone", url, ..]) => Location::Git {
            url: (*url).into(),
            reference: None,
        },
        _ => match urls::split_scheme(address) {
            Some(("svn", rest)) => svn_address(rest),
            Some(("cvs", rest)) => cvs_address(rest)?,
            _ => return Ok(None),
        },
    };
    Ok(Some(location))
}

/// The arguments of `svn checkout`. The revision is `-rN` or `-r N`.
fn svn_command(arguments: &[&str]) -> Result<Location> {
    let url = arguments
        .iter()
        .find(|word| urls::has_scheme(word))
        .context("no URL")?;
    let revision = arguments
        .iter()
        .skip_while(|word| !word.starts_with("-r"))
        .map(|word| word.trim_start_matches("-r"))
        .find(|word| !word.is_empty());

    Ok(Location::Other {
        vcs: Vcs::Subversion,
        url: (*url).into(),
        module: String::new(),
        revision: revision.unwrap_or_default().into(),
    })
}

/// `mode:[login[:password]@]server[:port]:/path::revision/`
fn svn_address(address: &str) -> Location {
    let (address, revision) = address.rsplit_once("::").unwrap_or((address, ""));
    let (mode, server_and_path) = address.split_once(':').unwrap_or(("svn", address));
    let server_and_path = server_and_path.replacen(":/", "/", 1);

    Location::Other {
        vcs: Vcs::Subversion,
        url: format!("{mode}://{}", server_and_path.trim_end_matches('/')),
        module: String::new(),
        revision: revision.trim_end_matches('/').into(),
    }
}

/// `mode:[login[:password]@]server[:port]:/path::module!revision/`
fn cvs_address(address: &str) -> Result<Location> {
    let (root, rest) = address.rsplit_once("::").context("no `::module`")?;
    let (module, revision) = rest.split_once('!').unwrap_or((rest, ""));

    Ok(Location::Other {
        vcs: Vcs::Cvs,
        url: format!(":{}", root.replace("local::", "local:")),
        module: module.trim_end_matches('/').into(),
        revision: revision.trim_end_matches('/').into(),
    })
}
