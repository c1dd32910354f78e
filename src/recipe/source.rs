//! Where a package's sources and patches are, as its variables say.

use super::relation::RelationKind;
use super::{Package, Step, Tree, Var, Vars};
use crate::fs;
use anyhow::{Result, bail, ensure};
use std::ops::Bound;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Checksum {
    /// The recipe should have one, and does not.
    Missing,
    /// The recipe says that there is none.
    Waived,
    Sha256(String),
    Blake3(String),
    /// POSIX `cksum` of the content once it is decompressed.
    Cksum(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vcs {
    Subversion,
    Cvs,
    Mercurial,
    Fossil,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// Alternatives, tried in order.
    Remote(Vec<String>),
    /// A file or a directory.
    Local(PathBuf),
    Git {
        url: String,
        reference: Option<String>,
    },
    /// Exported by that system's own program.
    Other {
        vcs: Vcs,
        url: String,
        module: String,
        revision: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Becomes the source directory, whatever its top directory is called.
    Main,
    /// Its content goes into this directory below the base directory, less a lone top directory.
    Into(PathBuf),
    /// Is copied into this directory under its own name.
    Verbatim(PathBuf),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    /// Its name in the download cache.
    pub name: String,
    pub location: Location,
    pub checksum: Checksum,
    pub placement: Placement,
}

/// Splits `[subdir=]URL[@ref]`. The `@` of `user@host` is not the one.
pub fn split_git_spec(spec: &str) -> (&str, &str, Option<&str>) {
    let (subdir, rest) = spec
        .split_once('=')
        .filter(|(subdir, _)| !subdir.contains(':'))
        .unwrap_or(("", spec));
    let path_start = match rest.split_once("://") {
        Some((scheme, tail)) => scheme.len() + 3 + tail.find('/').unwrap_or(tail.len()),
        None => rest.find([':', '/']).unwrap_or(0),
    };
    let (url, reference) = match rest[path_start..].rfind('@') {
        Some(at) => (&rest[..path_start + at], Some(&rest[path_start + at + 1..])),
        None => (rest, None),
    };
    let from_url = url
        .trim_end_matches('/')
        .rsplit(['/', ':'])
        .next()
        .unwrap_or_default()
        .trim_end_matches(".git");
    (
        if subdir.is_empty() { from_url } else { subdir },
        url,
        reference.filter(|name| !name.is_empty()),
    )
}

/// Whether joining `path` to a directory stays inside it.
pub fn stays_inside(path: &Path) -> bool {
    path.is_relative() && !fs::normalize(path).starts_with("..")
}

fn local_path(url: &str, root: &Path) -> Option<PathBuf> {
    if let Some(path) = url.strip_prefix("file://") {
        let path = path.strip_prefix("localhost").unwrap_or(path);
        return Some(root.join(&*percent_encoding::percent_decode_str(path).decode_utf8_lossy()));
    }
    // `ftp.example.org/x.tgz` is a URL without its scheme.
    let looks_like_host = url
        .split_once('/')
        .is_some_and(|(first, _)| first.trim_matches('.').contains(['.', ':']));
    (!url.contains("://") && (!looks_like_host || root.join(url).exists())).then(|| root.join(url))
}

impl Tree {
    /// `vars` is passed apart from the package because hooks can change it.
    pub fn sources(&self, package: &Package, vars: &Vars) -> Result<Vec<Source>> {
        if let Some(sources) = &package.extras.sources {
            return Ok(sources.clone());
        }
        let mut sources = Vec::new();
        if vars.has(Var::URL) {
            let name = vars.get(Var::FNAME);
            ensure!(
                !matches!(name, "" | "." | "..") && !name.contains('/'),
                "FNAME is `{name}`, not a file's name"
            );
            let digest = vars.get(Var::SHA256SUM).trim().to_ascii_lowercase();
            let checksum = if digest.is_empty() {
                Checksum::Missing
            } else {
                Checksum::Sha256(digest)
            };
            sources.push(Source {
                name: name.into(),
                location: self.locate(vars),
                checksum,
                placement: Placement::Main,
            });
        }
        for spec in vars.words(Var::URLS_GIT) {
            let (subdir, url, reference) = split_git_spec(spec);
            let url = match local_path(url, &self.root)
                .filter(|path| !url.contains(':') && path.exists())
            {
                Some(path) => path.display().to_string(),
                None if url.contains(':') || url.starts_with('/') => url.into(),
                None => bail!("URLS_GIT: `{spec}` is not [subdir=]URL[@branch]"),
            };
            let odd = url.starts_with('-') || reference.is_some_and(|name| name.starts_with('-'));
            let has_own_folder = stays_inside(subdir.as_ref())
                && fs::normalize(subdir.as_ref()).file_name().is_some();
            ensure!(
                !odd && has_own_folder,
                "URLS_GIT: `{spec}` is not [subdir=]URL[@branch]"
            );
            sources.push(Source {
                name: subdir.into(),
                location: Location::Git {
                    url,
                    reference: reference.map(String::from),
                },
                checksum: Checksum::Waived,
                placement: Placement::Into(subdir.into()),
            });
        }
        Ok(sources)
    }

    fn locate(&self, vars: &Vars) -> Location {
        // A path may hold blanks, so the whole value gets the first try.
        let whole = vars.get(Var::URL).trim();
        let urls: Vec<&str> = vars.words(Var::URL).collect();
        let mut local = [whole]
            .into_iter()
            .chain(urls.iter().copied())
            .filter_map(|url| local_path(url, &self.root));
        let remote = urls
            .iter()
            .filter(|url| local_path(url, &self.root).is_none());
        let remote: Vec<String> = remote
            .map(|url| {
                if url.contains("://") {
                    (*url).into()
                } else {
                    format!("http://{url}")
                }
            })
            .collect();
        match local
            .clone()
            .find(|path| path.exists())
            .or_else(|| local.next().filter(|_| remote.is_empty()))
        {
            Some(path) => Location::Local(fs::normalize(&path)),
            None => Location::Remote(remote),
        }
    }

    /// The patch that `update-patches` writes.
    pub fn local_patch(&self, package: &Package) -> PathBuf {
        self.root.join("patches").join(format!(
            "{}.local.patch",
            patch_stem(&package.name, &package.vars)
        ))
    }

    /// The patches of `configure_patch_pre` or `configure_patch`, in order. Those of `PATCHES_EXTRA` may not exist.
    pub fn patches(&self, package: &Package, vars: &Vars, step: Step) -> Result<Vec<PathBuf>> {
        let folder = self.root.join("patches");
        let parent = package
            .related(RelationKind::Flavour)
            .or(package.related(RelationKind::Target));
        let mut patches = Vec::new();
        let may_have_some = |name: &&str| {
            let next = self
                .patch_names
                .range::<str, _>((Bound::Included(*name), Bound::Unbounded))
                .next();
            next.is_some_and(|file| file.starts_with(name))
        };
        for name in parent
            .into_iter()
            .chain([package.name.as_str()])
            .filter(may_have_some)
        {
            if step == Step::ConfigurePatch && self.patch_names.contains(name) {
                let is_patch = |path: &PathBuf| {
                    path.extension().is_some_and(|end| end == "patch")
                        && !fs::file_name(path).starts_with('.')
                };
                patches.extend(fs::list(&folder.join(name))?.into_iter().filter(is_patch));
            }
            let stem = patch_stem(name, vars)
                + if step == Step::ConfigurePatchPre {
                    "_pre"
                } else {
                    ""
                };
            let files = [
                format!("{stem}.local.patch"),
                format!("{stem}.local@{}.patch", self.settings.host_name),
            ];
            patches.extend(
                files
                    .iter()
                    .filter(|file| self.patch_names.contains(*file))
                    .map(|file| folder.join(file)),
            );
        }
        if step == Step::ConfigurePatch && vars.has(Var::PATCHES_EXTRA) {
            // The tree's own path may hold blanks.
            let extra = vars
                .get(Var::PATCHES_EXTRA)
                .replace(&format!("{}/", self.root.display()), "");
            patches.extend(extra.split_whitespace().map(|path| self.root.join(path)));
        }
        Ok(patches)
    }
}

pub fn patch_stem(name: &str, vars: &Vars) -> String {
    if vars.has(Var::VERSION) {
        format!("{name}-{}", vars.get(Var::VERSION))
    } else {
        name.into()
    }
}

/// The directory that patches apply in, and how many path components they skip.
pub fn patch_root(vars: &Vars) -> (PathBuf, usize) {
    if vars.has(Var::FNAME) && vars.has(Var::URLS_GIT) {
        (vars.base_dir().into(), 0)
    } else {
        (vars.source_dir(), 1)
    }
}

#[cfg(test)]
mod tests {
    use super::split_git_spec as split;

    #[test]
    fn git_specs_split_at_the_right_marks() {
        assert_eq!(
            split("d=https://u:p@h/r@topic/x"),
            ("d", "https://u:p@h/r", Some("topic/x"))
        );
        assert_eq!(split("git@h:a/r.git"), ("r", "git@h:a/r.git", None));
        assert_eq!(split("git@h:r@v1"), ("r", "git@h:r", Some("v1")));
        assert_eq!(split("https://h/r?a=b"), ("r?a=b", "https://h/r?a=b", None));
    }
}
