//! Gets a source that has no recipe yet, and unpacks it in a scratch directory.

use super::version;
use crate::maintain::version_text;
use crate::process::log_file::LogFile;
use crate::recipe::source::Location;
use crate::recipe::{GitSpec, Package, Tree, Var, Vars};
use crate::source::place::{self, LooseFiles};
use crate::source::{FetchRequest, Fetcher};
use crate::{archive, fs, urls};
use anyhow::{Context, Result};
use percent_encoding::percent_decode_str;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// The package name under which the source is fetched. No real package can have it.
const STAND_IN_PACKAGE: &str = ".new";

/// Where in the scratch directory the source is unpacked.
const UNPACK_DIR: &str = "src";

/// A source that is unpacked for as long as this value lives.
pub struct UnpackedSource {
    scratch: TempDir,
    /// The variables that say where the source comes from.
    pub vars: Vars,
    /// The archive's path. `None` for a directory or a repository.
    pub archive: Option<PathBuf>,
    /// The source's single top directory, if it has one.
    top_dir: Option<PathBuf>,
}

impl UnpackedSource {
    /// Where the build system's files are.
    pub fn source_dir(&self) -> PathBuf {
        match &self.top_dir {
            Some(dir) => dir.clone(),
            None => self.scratch.path().join(UNPACK_DIR),
        }
    }

    pub fn top_dir_name(&self) -> Option<String> {
        self.top_dir.as_deref().map(fs::file_name)
    }

    /// The name of the archive or directory. It is empty for a repository.
    pub fn file_name(&self) -> &str {
        self.vars.get(Var::FNAME)
    }

    /// The archive, unless it is the user's own file.
    pub fn downloaded_archive(&self) -> Option<&Path> {
        let archive = self.archive.as_deref();
        archive.filter(|path| path.starts_with(self.scratch.path()))
    }
}

pub fn fetch(tree: &Tree, fetcher: &Fetcher, url: &str) -> Result<UnpackedSource> {
    let download_dir = &tree.settings.download_dir;
    fs::mkdirs(download_dir)?;
    let scratch = TempDir::with_prefix_in(".new-", download_dir)?;

    let mut vars = vars_for_url(tree, url);
    let archive = fetch_and_unpack(tree, fetcher, &vars, scratch.path())?;
    let top_dir = place::top_directory(&scratch.path().join(UNPACK_DIR), LooseFiles::Ignore)?;

    if let Some(clone) = &top_dir {
        pin_to_tag(&mut vars, clone);
    }

    Ok(UnpackedSource {
        scratch,
        vars,
        archive,
        top_dir,
    })
}

fn vars_for_url(tree: &Tree, typed: &str) -> Vars {
    let mut vars = Vars::new(tree.slots.further_names.clone());

    let git = GitSpec::parse(typed);
    if is_repository(git) {
        vars.set(Var::URLS_GIT, typed);
        vars.set(Var::SUBDIR, git.subdir);
        return vars;
    }

    let url = path_for_recipe(tree, typed).unwrap_or_else(|| typed.into());
    vars.set(Var::FNAME, file_name_in(&url));
    vars.set(Var::URL, url.as_str());
    vars.set(Var::SUBDIR, ".");
    vars
}

fn is_repository(git: GitSpec) -> bool {
    let address = git.url;
    let has_git_scheme = matches!(urls::scheme(address).as_deref(), Some("git" | "ssh"));
    let is_checkout = git.reference.is_some() && Path::new(address).join(".git").exists();

    has_git_scheme || is_checkout || address.ends_with(".git") || address.starts_with("git@")
}

/// Pins a git source to the release tag that its default branch is at, unless the user named a
/// branch. The recipe's version would otherwise be wrong after the next commit.
fn pin_to_tag(vars: &mut Vars, clone: &Path) {
    let spec = vars.get(Var::URLS_GIT).to_owned();
    let follows_default_branch = !spec.is_empty() && GitSpec::parse(&spec).reference.is_none();

    if follows_default_branch && let Some(tag) = version::tag_of_checkout(clone) {
        vars.set(Var::URLS_GIT, format!("{spec}@{tag}"));
    }
}

/// The recipe's spelling of a local source: relative to the tree, or else absolute. `None` if
/// `typed` is not an existing path.
fn path_for_recipe(tree: &Tree, typed: &str) -> Option<String> {
    let absolute = std::path::absolute(typed).ok()?;
    if !absolute.exists() {
        return None;
    }

    let absolute = fs::normalize(&absolute);
    let path = absolute.strip_prefix(&tree.root).unwrap_or(&absolute);
    Some(path.display().to_string())
}

/// The archive's file name: from the URL's path, or from its query if the path has none.
/// SourceForge's trailing `/download` is ignored.
fn file_name_in(url: &str) -> String {
    let is_archive = |name: &&str| version_text::archive_stem(name) != *name;
    let path = urls::without_query(url).trim_end_matches('/');
    let last_segment = urls::last_segment(path.trim_end_matches("/download"));
    if is_archive(&last_segment) {
        return last_segment.into();
    }

    let query = percent_decode_str(&url[path.len()..]).decode_utf8_lossy();
    let in_query = query.rsplit(['/', '?', '=', '&', ';']).find(is_archive);
    in_query.unwrap_or(last_segment).into()
}

/// Returns the source's archive, if it has one.
fn fetch_and_unpack(
    tree: &Tree,
    fetcher: &Fetcher,
    vars: &Vars,
    scratch: &Path,
) -> Result<Option<PathBuf>> {
    let package = Package::new(STAND_IN_PACKAGE, "", "", vars.clone());
    let request = FetchRequest {
        package: &package,
        vars,
        log: &LogFile::discard()?,
        progress: &|_, _| {},
    };

    let mut sources = tree.sources(&package, vars)?;
    let mut source = sources.pop().context("the URL is empty")?;
    if let Location::Remote(urls) = source.location.clone() {
        let download = scratch.join(&source.name);
        fetcher.download(request, &source, urls, &download)?;
        source.location = Location::Local(download);
    }
    let fetched = fetcher.fetch(request, &source)?;

    let archive = match source.location {
        Location::Local(path) if path.is_file() => Some(path),
        _ => None,
    };
    let unpack_dir = scratch.join(UNPACK_DIR);
    let unpacked = match &archive {
        Some(path) => archive::unpack(path, &unpack_dir, fetcher.limits),
        None => fs::copy(&fetched, &unpack_dir.join(&source.name), fs::Links::Keep),
    };

    // Removes the temporary download folder, even if unpacking failed.
    fs::remove(&tree.settings.download_dir.join(STAND_IN_PACKAGE))?;
    unpacked?;
    Ok(archive)
}
