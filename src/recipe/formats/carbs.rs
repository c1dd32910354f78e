//! Carbs Linux and KISS recipes: a folder with `build`, `version`, `sources`, `checksums` and `depends`.

use crate::recipe::package::{Dependency, DependencyKind};
use crate::recipe::source::{Checksum, Location, Placement, Source, Vcs, stays_inside};
use crate::recipe::{Package, Step, StepSet, Var};
use crate::{fs, text};
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

const BLAKE3_HEADER: &str = "%BLAKE3";

/// These count through what they say, or not at all.
const NO_INPUTS: &[&str] = &[
    "README",
    "checksums",
    "depends",
    "message",
    "meta",
    "sources",
    "test",
    "version",
];

const ARCHIVE_ENDS: &[&str] = &[".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst", ".zip"];

fn entries(content: &str) -> impl Iterator<Item = Vec<&str>> {
    let words = content.lines().map(|line| {
        line.split_whitespace()
            .take_while(|word| !word.starts_with('#'))
            .collect()
    });
    words.filter(|words: &Vec<&str>| !words.is_empty())
}

pub fn read(folder: &Path, package: &mut Package) -> Result<()> {
    let file = |name: &str| text::read_or_empty(&folder.join(name));
    let version = file("version")?;
    let version = entries(&version)
        .next()
        .context("its `version` file is missing or empty")?;
    package.vars.set(Var::VERSION, version[0]);
    package.extras.release = version.get(1).copied().unwrap_or("1").into();
    for line in file("meta")?.lines() {
        match line.split_once(':') {
            Some(("description", text)) => package.vars.set(Var::DESCRIPTION, text.trim()),
            Some(("license", text)) => package.vars.set(Var::LICENSE, text.trim()),
            _ => {}
        }
    }
    for words in entries(&file("depends")?) {
        let need = match words.get(1).copied() {
            None => DependencyKind::Run,
            Some("make") => DependencyKind::Build,
            Some("test") => DependencyKind::Test,
            Some(other) => bail!(
                "depends: `{other}` after {} is neither `make` nor `test`",
                words[0]
            ),
        };
        package.depends.push(Dependency {
            name: words[0].into(),
            need,
        });
    }
    package.steps = package.steps
        - StepSet::of(&[Step::ConfigureAutotools, Step::Configure, Step::BuildClean])
        - StepSet::between(Step::InstallClean, Step::InstallFiles);
    package.extras.builds_in_one_go = true;
    package.extras.stages_under_usr = true;
    package.extras.message = file("message")?;
    package.extras.sources = Some(sources(folder, version[0], &package.extras.release)?);
    package.extras.inputs = fs::list(folder)?
        .into_iter()
        .filter(|path| !NO_INPUTS.contains(&fs::file_name(path).as_str()))
        .collect();
    ensure!(folder.join("build").is_file(), "it has no `build` file");
    Ok(())
}

/// Replaces KISS's placeholders. A backslash keeps one as it is.
fn fill(word: &str, name: &str, version: &str, release: &str) -> String {
    let mut parts = version.splitn(4, ['.', '-', '_', '+']);
    let [major, minor, patch, ident] = std::array::from_fn(|_| parts.next().unwrap_or_default());
    let names = [
        "VERSION", "RELEASE", "MAJOR", "MINOR", "PATCH", "IDENT", "PACKAGE",
    ];
    names
        .into_iter()
        .zip([version, release, major, minor, patch, ident, name])
        .fold(word.into(), |word: String, (name, value)| {
            word.split(&format!("\\{name}"))
                .map(|part| part.replace(name, value))
                .collect::<Vec<_>>()
                .join(name)
        })
}

fn sources(folder: &Path, version: &str, release: &str) -> Result<Vec<Source>> {
    let checksums = text::read_or_empty(&folder.join("checksums"))?;
    let mut digests = entries(&checksums).map(|words| words[0]).peekable();
    let blake3 = digests.next_if_eq(&BLAKE3_HEADER).is_some();
    let mut digests = digests.filter(|digest| *digest != "git");
    let mut sources = Vec::new();
    for words in entries(&text::read_or_empty(&folder.join("sources"))?) {
        let fill = |word: &str| {
            if folder.join(word).exists() {
                word.into()
            } else {
                fill(word, &fs::file_name(folder), version, release)
            }
        };
        let (origin, destination) = (
            fill(words[0]),
            fill(words.get(1).copied().unwrap_or_default()),
        );
        ensure!(
            stays_inside(destination.as_ref()),
            "sources: `{destination}` is outside the build directory"
        );
        let into = Path::new("src").join(destination);
        let (origin, keep_packed) = origin
            .strip_suffix("?no-extract")
            .map_or((origin.as_str(), false), |origin| (origin, true));
        let location = locate(origin, folder);
        let address = match &location {
            Location::Git { url, .. } | Location::Other { url, .. } => url.as_str(),
            _ => origin,
        };
        let name = address
            .trim_end_matches('/')
            .rsplit('/')
            .next()
            .unwrap_or_default()
            .to_owned();
        ensure!(
            !matches!(name.as_str(), "" | "." | ".."),
            "sources: `{origin}` names no file"
        );
        let is_file = matches!(location, Location::Remote(_))
            || matches!(&location, Location::Local(path) if !path.is_dir());
        let checksum = match is_file.then(|| digests.next()) {
            None | Some(Some("SKIP")) => Checksum::Waived,
            Some(None) => Checksum::Missing,
            // KISS's BLAKE3 digests are 33 bytes long, to tell them from SHA-256.
            Some(Some(digest)) if blake3 || digest.len() == 66 => {
                Checksum::Blake3(digest.to_ascii_lowercase())
            }
            Some(Some(digest)) => Checksum::Sha256(digest.to_ascii_lowercase()),
        };
        let plain_name = name.split('?').next().unwrap_or_default();
        let is_archive = plain_name.contains(".tar.") && !plain_name.ends_with(".sig")
            || ARCHIVE_ENDS.iter().any(|end| plain_name.ends_with(end));
        let placement = if is_file && (keep_packed || !is_archive) {
            Placement::Verbatim(into)
        } else {
            Placement::Into(into)
        };
        // Two forges' archives may both be called 1.0.tar.gz.
        let is_taken = matches!(placement, Placement::Into(_))
            && sources
                .iter()
                .any(|other: &Source| other.name == name && other.location != location);
        let name = if is_taken {
            format!("{}-{name}", sources.len())
        } else {
            name
        };
        sources.push(Source {
            name,
            location,
            checksum,
            placement,
        });
    }
    Ok(sources)
}

fn locate(origin: &str, folder: &Path) -> Location {
    let other = |vcs, address: &str| {
        let (url, revision) = address.split_once('#').unwrap_or((address, ""));
        Location::Other {
            vcs,
            url: url.into(),
            module: String::new(),
            revision: revision.into(),
        }
    };
    match origin.split_once('+') {
        Some(("git", address)) => {
            let (url, reference) = match address.split_once('#') {
                Some((url, reference)) => (url, Some(reference)),
                None => {
                    let (_, url, reference) = crate::recipe::source::split_git_spec(address);
                    (url, reference)
                }
            };
            Location::Git {
                url: url.into(),
                reference: reference.map(String::from),
            }
        }
        Some(("hg", address)) => other(Vcs::Mercurial, address),
        Some(("fossil", address)) => other(Vcs::Fossil, address),
        _ => match origin.strip_prefix("file://") {
            None if origin.contains("://") => Location::Remote(vec![origin.into()]),
            path => Location::Local(folder.join(path.unwrap_or(origin))),
        },
    }
}

/// A `checksums` file in the style of the `old` one, for these file names and digests.
pub fn rewrite_checksums(old: &str, digests: &[(String, String)]) -> String {
    let header = if old.starts_with(BLAKE3_HEADER) {
        format!("{BLAKE3_HEADER}\n")
    } else {
        String::new()
    };
    let bare = header.is_empty() && entries(old).next().is_some_and(|words| words.len() == 1);
    let line = |(name, digest): &(String, String)| {
        if bare {
            format!("{digest}\n")
        } else {
            format!("{digest}  {name}\n")
        }
    };
    header + &digests.iter().map(line).collect::<String>()
}

#[cfg(test)]
mod tests {
    #[test]
    fn placeholders_are_filled_unless_escaped() {
        let filled = super::fill(
            r"MAJOR.MINOR/PACKAGE-VERSION_PATCH+IDENT/\VERSION",
            "x",
            "1.2.3-rc1",
            "1",
        );
        assert_eq!(filled, "1.2/x-1.2.3-rc1_3+rc1/VERSION");
    }
}
