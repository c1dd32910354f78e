//! `checksum`: fetches a package's sources, and writes their digests into its recipe, in the recipe's own style.

use crate::process::log_file::LogFile;
use crate::recipe::formats::{RecipeFormat, rewrite_carbs_checksums};
use crate::recipe::groups::package_layer;
use crate::recipe::source::{Checksum, Location, Source};
use crate::recipe::{Package, Tree, Var};
use crate::source::http::NetworkMode;
use crate::source::{FetchRequest, Fetcher, checksum};
use crate::{fs, text};
use anyhow::{Context, Result, bail, ensure};
use regex::bytes::Regex;
use std::path::{Path, PathBuf};

/// A file in the cache may have the same name and come from an older version, so it is used only offline.
fn digest(
    fetcher: &Fetcher,
    package: &Package,
    source: &Source,
    like: &Checksum,
) -> Result<String> {
    let (path, log) = (fetcher.path(package, source), LogFile::discard()?);
    if let Location::Remote(urls) = &source.location {
        if fetcher.network.mode == NetworkMode::Offline {
            ensure!(
                path.is_file(),
                "{} is not in the download cache, and -F offline forbids downloading it",
                path.display()
            );
        } else {
            fetcher.folder(package)?;
            let (_lock, unchecked) = (
                fetcher.lock(&path)?,
                Source {
                    checksum: Checksum::Waived,
                    ..source.clone()
                },
            );
            fetcher.download(
                FetchRequest {
                    package,
                    vars: &package.vars,
                    log: &log,
                    progress: &|_, _| {},
                },
                &unchecked,
                urls.clone(),
                &path,
            )?;
        }
    }
    Ok(checksum::text(&checksum::of_file(&path, like)?))
}

/// The bytes to edit: as they are, so that line ends and comments stay, unless the file is UTF-16.
fn editable(path: &Path) -> Result<Vec<u8>> {
    let bytes = fs::read(path)?;
    Ok(if bytes.contains(&0) {
        text::decode(&bytes).into_owned().into_bytes()
    } else {
        bytes
    })
}

/// Returns the file, if it changed.
fn save(path: &Path, content: &[u8]) -> Result<Option<PathBuf>> {
    if fs::read(path).is_ok_and(|old| old == content) {
        return Ok(None);
    }
    let mode = path.metadata().map(|meta| meta.permissions());
    fs::replace_with(&fs::resolve(path), |file| {
        mode.into_iter()
            .try_for_each(|mode| file.set_permissions(mode))?;
        Ok(std::io::Write::write_all(file, content)?)
    })?;
    Ok(Some(path.into()))
}

/// Returns the file that it changed, if any.
pub fn update(tree: &Tree, fetcher: &Fetcher, package: &Package) -> Result<Option<PathBuf>> {
    let mut sources = tree.sources(package, &package.vars)?;
    sources.retain(|source| {
        matches!(source.location, Location::Remote(_))
            || matches!(&source.location, Location::Local(path) if !path.is_dir())
    });
    let recipe = tree.root.join(&package.file);
    match RecipeFormat::of(&recipe).filter(|_| package.has_source_list()) {
        _ if sources.is_empty() => Ok(None),
        Some(RecipeFormat::Carbs) => carbs(fetcher, package, &sources, &recipe.join("checksums")),
        Some(RecipeFormat::Rock) => rock(
            fetcher,
            package,
            &sources,
            &recipe.join(fs::file_name(&recipe) + ".desc"),
        ),
        Some(RecipeFormat::MingwCrossPkg) => Ok(None),
        None => group(
            tree,
            package,
            &digest(fetcher, package, &sources[0], &Checksum::Missing)?,
        ),
    }
}

fn carbs(
    fetcher: &Fetcher,
    package: &Package,
    sources: &[Source],
    file: &Path,
) -> Result<Option<PathBuf>> {
    let old = text::read_or_empty(file)?;
    let blake3 = sources
        .iter()
        .map(|source| source.checksum.clone())
        .find(|known| matches!(known, Checksum::Blake3(_)));
    let like = blake3.unwrap_or(if old.starts_with("%BLAKE3") {
        Checksum::Blake3(String::new())
    } else {
        Checksum::Missing
    });
    let line = |source: &Source| {
        Ok((
            source.name.clone(),
            if source.checksum == Checksum::Waived {
                "SKIP".into()
            } else {
                digest(fetcher, package, source, &like)?
            },
        ))
    };
    save(
        file,
        rewrite_carbs_checksums(&old, &sources.iter().map(line).collect::<Result<Vec<_>>>()?)
            .as_bytes(),
    )
}

/// `X` says that a file is not to be checked, and stays.
fn rock(
    fetcher: &Fetcher,
    package: &Package,
    sources: &[Source],
    file: &Path,
) -> Result<Option<PathBuf>> {
    let mut content = editable(file)?;
    for source in sources {
        let line = Regex::new(&format!(
            r"(?m)^(\[D(?:OWN|OWNLOAD)?\][ \t]+)[0-9]+([ \t]+{}[ \t])",
            regex::escape(&source.name)
        ))?;
        if line.is_match(&content) {
            let sum = digest(fetcher, package, source, &Checksum::Cksum(0))?;
            content = line
                .replace_all(&content, format!("${{1}}{sum}${{2}}").as_bytes())
                .into_owned();
        }
    }
    save(file, &content)
}

fn group(tree: &Tree, package: &Package, digest: &str) -> Result<Option<PathBuf>> {
    if package
        .vars
        .get(Var::SHA256SUM)
        .trim()
        .eq_ignore_ascii_case(digest)
    {
        return Ok(None);
    }
    let url = &package.vars.value(Var::URL).context("it has no URL")?.name;
    let own = package
        .vars
        .value(Var::SHA256SUM)
        .map(|value| &value.name)
        .filter(|name| name.starts_with(&(package_layer(&package.name) + "_")));
    // The digest belongs with the URL, which may be a parent's.
    let name = own
        .cloned()
        .unwrap_or_else(|| format!("{}SHA256SUM", url.trim_end_matches("URL")));
    let assignment = Regex::new(&format!(r#"(?m-u)^([^#\n]*\b{name}:?=["']?)[^"'}}\s;]*"#))?;
    let url_line = Regex::new(&format!(
        r"(?m-u)^(?:\xEF\xBB\xBF)?([ \t]*)[^#\n]*\b{url}(:?)=[^\r\n]*(\r?)"
    ))?;
    let recipes = tree
        .files
        .iter()
        .filter(|file| file.role >= crate::recipe::load::files::Role::User)
        .map(|file| tree.root.join(file.shown()));
    let files: Vec<PathBuf> = package
        .hooks
        .code
        .files
        .iter()
        .map(|file| tree.root.join(file))
        .chain(recipes)
        .collect();
    for file in &files {
        let content = editable(file)?;
        if assignment.is_match(&content) {
            return save(
                file,
                &assignment.replace_all(&content, format!("${{1}}{digest}").as_bytes()),
            );
        }
    }
    for file in &files {
        let content = editable(file)?;
        if let Some((found, start)) = url_line.captures(&content).and_then(|found| {
            found
                .get(1)
                .map(|indent| (indent.start(), found))
                .map(|(start, found)| (found, start))
        }) {
            let line = if found[2].is_empty() {
                format!("{name}={digest}")
            } else {
                format!(": \"${{{name}:={digest}}}\"")
            };
            return save(
                file,
                &[
                    &content[..start],
                    &found[1],
                    line.as_bytes(),
                    &found[3],
                    b"\n",
                    &content[start..],
                ]
                .concat(),
            );
        }
    }
    bail!("no file assigns {url} by that name; set {name}={digest} yourself")
}
