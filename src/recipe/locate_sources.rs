//! Makes a package's list of sources from its `URL` and `URLS_GIT`.

use super::git_spec::GitSpec;
use super::package::Package;
use super::source::{Checksum, Location, Placement, Source, stays_inside};
use super::tree::Tree;
use super::vars::{Var, Vars};
use crate::{fs, urls};
use anyhow::{Result, bail, ensure};
use std::path::{Path, PathBuf};

/// The placeholder for the tree's path. No shell variable can hold this character.
const ROOT_MASK: &str = "\0";

/// The name of a working copy among the sources, and so among the inputs.
const WORKING_COPY_NAME: &str = "(working copy)";

impl Tree {
    /// The package's sources. `vars` is a separate argument because hooks can change it.
    pub fn sources(&self, package: &Package, vars: &Vars) -> Result<Vec<Source>> {
        let mut sources = self.pinned_sources(package, vars)?;
        if vars.has(Var::WORKING_COPY) {
            put_in_working_copy(&mut sources, vars);
        }
        Ok(sources)
    }

    fn pinned_sources(&self, package: &Package, vars: &Vars) -> Result<Vec<Source>> {
        if let Some(sources) = &package.extras.sources {
            return Ok(sources.clone());
        }

        let mut sources = Vec::new();
        if vars.has(Var::URL) {
            sources.push(main_source(self, vars)?);
        }
        for spec in self.split_paths(vars.get(Var::URLS_GIT)) {
            let Some(source) = git_source(GitSpec::parse(&spec), &self.root) else {
                bail!("URLS_GIT: `{spec}` is not [subdir=]URL[@branch]");
            };
            sources.push(source);
        }
        Ok(sources)
    }

    /// Splits a list at white space, except within the tree's own path.
    pub(super) fn split_paths(&self, list: &str) -> Vec<String> {
        let masked = self.mask_root(list);
        let words = masked.split_whitespace();
        words.map(|word| self.unmask_root(word)).collect()
    }

    /// Puts one character in place of the tree's path, which may hold blanks and quotes.
    pub fn mask_root(&self, text: &str) -> String {
        text.replace(&*self.root.to_string_lossy(), ROOT_MASK)
    }

    /// Undoes [`Self::mask_root`].
    pub fn unmask_root(&self, text: &str) -> String {
        text.replace(ROOT_MASK, &self.root.to_string_lossy())
    }
}

impl Vars {
    /// Whether the source is the directory that `WORKING_COPY` names.
    pub fn is_working_copy(&self, source: &Source) -> bool {
        self.has(Var::WORKING_COPY) && source.name == WORKING_COPY_NAME
    }
}

/// Replaces the source that fills the source directory by the working copy. Other sources stay.
fn put_in_working_copy(sources: &mut Vec<Source>, vars: &Vars) {
    let subdir = Path::new(vars.get(Var::SUBDIR));
    let is_checked_out_there = |source: &Source| match &source.placement {
        Placement::Into(dir) => dir == subdir,
        Placement::Main | Placement::Verbatim(_) => false,
    };
    let is_main = |source: &Source| source.placement == Placement::Main;
    let replaced = sources.iter().position(is_checked_out_there);
    if let Some(index) = replaced.or(sources.iter().position(is_main)) {
        sources.remove(index);
    }

    let working_copy = Source {
        name: WORKING_COPY_NAME.into(),
        location: Location::Local(vars.path(Var::WORKING_COPY)),
        checksum: Checksum::Waived,
        placement: Placement::Main,
    };
    sources.insert(0, working_copy);
}

fn main_source(tree: &Tree, vars: &Vars) -> Result<Source> {
    let name = vars.get(Var::FNAME);
    let is_file_name = !matches!(name, "" | "." | "..") && !name.contains('/');
    ensure!(is_file_name, "FNAME is `{name}`, not a file's name");

    let checksum = match vars.get(Var::SHA256SUM).trim() {
        "" => Checksum::Missing,
        digest => Checksum::Sha256(digest.to_ascii_lowercase()),
    };
    Ok(Source {
        name: name.into(),
        location: locate(tree, vars.get(Var::URL)),
        checksum,
        placement: Placement::Main,
    })
}

/// The location for `alternatives`, a list of URLs and paths. A path that exists wins over the
/// URLs.
fn locate(tree: &Tree, alternatives: &str) -> Location {
    let root = &tree.root;
    let mut paths = Vec::new();
    let mut remote_urls = Vec::new();

    // Try the whole value as one path first, since a path may hold blanks.
    paths.extend(local_path(alternatives.trim(), root));
    for word in tree.split_paths(alternatives) {
        match local_path(&word, root) {
            Some(path) => paths.push(path),
            None => remote_urls.push(urls::with_default_scheme(&word)),
        }
    }

    if let Some(existing) = paths.iter().find(|path| path.exists()) {
        return Location::Local(fs::normalize(existing));
    }
    match paths.first() {
        Some(missing) if remote_urls.is_empty() => Location::Local(fs::normalize(missing)),
        _ => Location::Remote(remote_urls),
    }
}

/// The path that `url` stands for, if it is on this machine. A relative path starts at `root`.
fn local_path(url: &str, root: &Path) -> Option<PathBuf> {
    if urls::has_scheme(url) {
        return Some(root.join(urls::file_path(url)?));
    }

    let path = root.join(url);
    (!urls::starts_with_host(url) || path.exists()).then_some(path)
}

/// `None` if the spec is malformed.
fn git_source(spec: GitSpec, root: &Path) -> Option<Source> {
    let url = git_url(spec.url, root)?;

    let looks_like_option = |word: &str| word.starts_with('-');
    if looks_like_option(&url) || spec.reference.is_some_and(looks_like_option) {
        return None;
    }

    let subdir = Path::new(spec.subdir);
    let has_own_folder = stays_inside(subdir) && fs::normalize(subdir).file_name().is_some();
    if !has_own_folder {
        return None;
    }

    Some(Source {
        name: spec.subdir.into(),
        location: Location::Git {
            url,
            reference: spec.reference.map(String::from),
        },
        checksum: Checksum::Waived,
        placement: Placement::Into(subdir.into()),
    })
}

/// The URL or absolute path to give to git. A relative path must exist, and starts at `root`.
fn git_url(url: &str, root: &Path) -> Option<String> {
    if url.contains(':') || url.starts_with('/') {
        return Some(url.into());
    }
    let path = root.join(url);
    path.exists().then(|| path.display().to_string())
}
